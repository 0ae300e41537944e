line-break: charset "^M^/"

; The end of a record's line, if it has one, with the blanks before it.
line-end: [any [blank | cr] [lf | end]]

; Strings in quotes. An escape that means nothing keeps its backslash.
in-double: complement charset {"\}
in-single: complement charset {'\}
itself:    charset {"'\/}
escape: [#"\" case true [
    as string! itself
    | as "^/" #"n" | as "^-" #"t" | as "^M" #"r" | as "^(08)" #"b" | as "^(0C)" #"f" | as "^(00)" #"0"
    | #"x" as (to-char to-integer debase/base it 16) 2 hex-digit
    | #"u" code-point
    | as "\" none
]]
double-quoted: [#"^"" join any [as string! some in-double | escape] #"^""]
single-quoted: [#"'" join any [as string! some in-single | escape] #"'"]
quoted:        [double-quoted | single-quoted]

; What follows \u: a character of the first plane, or a pair of UTF-16 surrogates.
high-half: charset "89ABab"
low-half:  charset "CDEFcdef"
d:         charset "Dd"
code-point: [
    as (to-char to-integer debase/base it 16) [not [d [high-half | low-half]] 4 hex-digit]
    | as (to-char 65536 + (1024 * bits-of it) + bits-of skip it 6) [d high-half 2 hex-digit "\u" d low-half 2 hex-digit]
]
bits-of: func [half] [1023 and to-integer debase/base copy/part half 4 16]

; RFC 8259. An integer beyond 64 bits becomes a float.
json-blank: charset " ^-^/^M"
nonzero:    charset "123456789"
sign:       charset "+-"
exponent:   charset "eE"
json-plain: complement charset [#"^(00)" - #"^(1F)" #"^"" #"\"]
json-mark:  charset {"\/}
ws:         [any json-blank]
whole:      [opt #"-" [#"0" | nonzero any digit]]
json-number: [
    as integer! whole not [#"." | exponent]
    | as float! [whole opt [#"." some digit] opt [exponent opt sign some digit]]
]
json-escape: [
    as string! json-mark
    | as "^/" #"n" | as "^-" #"t" | as "^M" #"r" | as "^(08)" #"b" | as "^(0C)" #"f"
    | #"u" code-point
]
json-string: [#"^"" join any [as string! some json-plain | #"\" json-escape] #"^""]
json-member: [json-string ws #":" ws json-value ws]
json-object: [#"{" ws as map! opt [json-member any [#"," ws json-member]] #"}"]
json-array:  [#"[" ws list opt [json-value ws any [#"," ws json-value ws]] #"]"]
json-value: [
    json-string | json-number | json-object | json-array | as true "true" | as false "false" | as none "null"
]
json: [ws case true json-value ws]

; RFC 4180. As in the files that programs write, a quote may stand inside a field that does not begin with one.
in-cell:     complement charset ",^M^/"
in-quotes:   complement charset {"}
quoted-cell: [#"^"" join any [as string! some in-quotes | #"^"" as string! #"^""] #"^"" any blank]
cell:        [quoted-cell | not #"^"" as string! any in-cell]
csv-row:     [not end list [cell any [#"," cell]] [crlf | line-break | end]]

in-key:   complement charset [#"^(00)" - #" " {="}]
in-value: complement charset [#"^(00)" - #" "]
setting:  [as string! some in-key [#"=" [double-quoted | not #"^"" as string! any in-value] | as true none]]
logfmt:   [any blank as map! opt [setting any [some blank setting]] line-end]

#test quoted [
    yield {"a\"b\n"} {"a\"b\n"}
    yield {'it\'s \u00e9\x21'} {"it's é!"}
    yield {"C:\Users"} {"C:\\Users"}
    yield {""} {""}
    reject {"open}
    reject {"mixed'}
]
#test json [
    yield { {"a": [1, -2.5e1, null], "A": true} } {{"a": [1, -25.0, null], "A": true}}
    yield {"\ud83c\udf3e\u0041"} {"🌾A"}
    yield "18446744073709551616" "1.8446744073709552e19"
    reject "[True]" reject "[1,]" reject "01" reject "1." reject {"\ud83c"} reject {"\U0041"} reject ""
]
#test csv-row [
    yield {a,"b ""c""",^M^/} {["a", "b \"c\"", ""]}
    yield {5" disk,"two^/lines" , x } {["5\" disk", "two\nlines", " x "]}
    yield "^/" {[""]}
    reject "" reject {"open,b} reject {"a"b}
]
#test logfmt [
    yield {at=info msg="said \"hi\"" path=/a?b=c empty= debug ^M^/}
        {{"at": "info", "msg": "said \"hi\"", "path": "/a?b=c", "empty": "", "debug": true}}
    reject {a="open} reject "=1"
]
