; Most of MessagePack, where a first byte holds a type and often a length or a count. Only validates.
whole:       charset [0 - 127 192 194 195 224 - 255]
short-map:   charset [128 - 143]
short-array: charset [144 - 159]
short-text:  charset [160 - 191]

value: [
    whole
    | set tag short-text (size: tag and 31) size skip
    | set tag short-map (count: tag and 15) count [value value]
    | set tag short-array (count: tag and 15) count value
    | #{CC} skip
    | #{CD} 2 skip
    | #{CE} 4 skip
    | #{CB} 8 skip
    | #{D9} set size skip size skip
    | #{DA} copy raw 2 skip (size: to-integer raw) size skip
]

main: [any value]
