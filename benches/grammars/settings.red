; Sections of keys and values, with switches in any case. Collects the keys.
key-char: union alnum charset "_.-"
content:  complement charset "^/"

switch: [["true" | "false" | "yes" | "no" | "on" | "off"] ahead #"^/"]
value:  [switch | opt #"-" some digit opt [#"." some digit] ahead #"^/" | any content]
line: [
    #"[" some key-char #"]"
    | #";" any content
    | keep some key-char any blank #"=" any blank value
    | none
]

main: [collect [any [line #"^/"]]]
