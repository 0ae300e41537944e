; Nested tags with attributes, entities and comments. Collects the values of the attributes.
name-char: union alnum charset "-_:"
plain:     complement charset "<&"
unquoted:  complement charset {"}

name:      [alpha any name-char]
attribute: [some whitespace name {="} keep some unquoted #"^""]
content:   [any [some plain | #"&" name #";" | "<!--" thru "-->" | element]]
element:   [#"<" name any attribute any whitespace ["/>" | #">" content "</" name #">"]]

main: [collect content]
