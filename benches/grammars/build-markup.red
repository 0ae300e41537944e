; Markup into indented text, as a converter is written: a stack of open tags, marks, and one string that grows.
name-char: complement charset { />"=}
output:    copy ""
open:      []

emit:   func [parts] [append output either block? parts [rejoin parts] [parts]]
indent: does [loop length? open [emit "  "]]

tag: [
    "</" copy name some name-char ">" (if name = last open [take/last open])
    | "<!--" thru "-->"
    | "<" from: some name-char till: copy rest to ">" skip (
        name: copy/part from till
        indent
        emit [name ":" newline]
        unless #"/" = last rest [append open name]
    )
]
text: [copy words [skip to ["<" | end]] (unless empty? trim words [indent emit [words newline]])]

main: [(clear output clear open) any [tag | text]]
