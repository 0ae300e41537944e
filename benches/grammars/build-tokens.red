; Source text into typed tokens, with `keep (...)` and `if (...)`.
digit:    charset "0123456789"
letter:   charset [#"a" - #"z" #"A" - #"Z" #"_"]
blank:    charset " ^-^/"
reserved: make map! ["if" 1 "while" 2 "switch" 3 "return" 4 "int" 5 "double" 6 "char" 7 "unsigned" 8]
depth:    0

token: [
    some blank
    | copy name [letter any [letter | digit]] [
        if (code: select reserved name) keep (reduce ['keyword code])
        | keep (reduce ['name uppercase name])
    ]
    | copy digits some digit keep (as-pair depth length? digits)
    | "//" thru newline
    | {"} copy text to {"} skip keep (rejoin ["<" text ">"])
    | set sign skip (case [sign = #"(" [depth: depth + 1] sign = #")" [depth: depth - 1]]) keep (form sign)
]

main: [(depth: 0) collect any token]
