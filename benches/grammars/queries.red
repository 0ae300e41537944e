; Simple SQL, whose keywords come in any case. Collects the tables.
letter:    charset [#"a" - #"z" #"A" - #"Z" #"_"]
name-char: union letter digit

ws:        [any #" "]
gap:       [some #" "]
name:      [letter any name-char]
operand:   [some digit | #"'" thru #"'" | name]
condition: [operand ws ["<=" | ">=" | #"=" | #"<" | #">" | "like"] ws operand]
filter:    [opt [gap "where" gap condition any [gap ["and" | "or"] gap condition]]]
statement: [
    "select" gap [#"*" | name any [#"," ws name]] gap "from" gap keep name filter opt [gap "limit" gap some digit]
    | "delete" gap "from" gap keep name filter
    | "update" gap keep name gap "set" gap name ws #"=" ws operand filter
]

main: [collect [any [statement ";^/"]]]
