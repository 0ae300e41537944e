Red [Title: "CSV, as RFC 4180 has it, into a block of rows"]

bare:     complement charset {",^M^/}
enclosed: complement charset {"}

field: [
    {"} copy text any [some enclosed | {""}] {"} keep (replace/all text {""} {"})
    | keep copy text any bare
]
row: [collect [field any ["," field]]]

main: [collect any [not end row [opt cr lf | end]]]
