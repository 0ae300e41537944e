Red [Title: "JSON, as RFC 8259 has it. "]

gap:       charset " ^-^/^M"
power:     charset "eE"
unescaped: complement charset [#"^(00)" - #"^(1F)" {"\}]
escapable: charset {"\/bfnrt}

gaps:     [any gap]
fraction: ["." some digit]
exponent: [power opt ["+" | "-"] some digit]
number:   [opt "-" ["0" | some digit] opt fraction opt exponent]
string:   [{"} any [some unescaped | "\" [escapable | "u" 4 hex-digit]] {"}]
member:   [string gaps ":" gaps value]
object:   ["{" gaps opt [member any ["," gaps member]] "}"]
array:    ["[" gaps opt [value any ["," gaps value]] "]"]
value:    [[string | number | object | array | "true" | "false" | "null"] gaps]

main: [case on [gaps value]]
