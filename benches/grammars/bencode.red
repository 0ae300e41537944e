; Bencode, whose strings begin with their length in digits. Collects the keys.
string: [copy digits some digit #":" (size: to-integer digits) size skip]
key:    [copy digits some digit #":" (size: to-integer digits) keep copy text size skip]
value: [
    string
    | #"i" opt #"-" some digit #"e"
    | #"l" any value #"e"
    | #"d" any [key value] #"e"
]

main: [collect [any value]]
