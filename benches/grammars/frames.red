; Binary frames: a tag, then a length of one byte or of two, then that many bytes. Collects the text frames.
frame: [
    #{01} set size skip keep copy text size skip
    | #{02} set high skip set low skip (size: high * 256 + low) size skip
    | #{03} 4 skip
]

main: [collect [#{524D} any frame]]
