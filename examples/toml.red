Red [Title: "TOML's tables, keys, strings, numbers, booleans, arrays and inline tables" case: true]

bare:  union alnum charset "_-"
ws:    [any blank]
gap:   [any [whitespace | "#" to [newline | end]]]
key:   [quoted | as string! some bare]
whole: [opt ["+" | "-"] some [digit | "_"]]

value: [
    quoted
    | as true "true" | as false "false"
    | as string! [iso-timestamp | iso-date]
    | as integer! whole not ["." | "e" | "E"]
    | as float! [whole opt ["." whole] opt [["e" | "E"] whole]]
    | "[" list any [gap value gap ["," | ahead "]"]] gap "]"
    | "{" ws as map! opt [pair any ["," ws pair]] "}"
]
pair:  [key ws "=" ws value ws]
pairs: [gap as map! any [pair gap]]
table: [object ["[" ws table: list [key any ["." key]] ws "]" values: pairs]]

main: [object [table: as [] none values: pairs] any table]
