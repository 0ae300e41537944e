; Chunks laid out as in PNG: a length of four bytes, a name, the data and a checksum. Collects the names.
letter: charset [#"a" - #"z" #"A" - #"Z"]

chunk: [copy raw 4 skip (size: to-integer raw) keep 4 letter size skip 4 skip]

main: [collect [#{89504E470D0A1A0A} any chunk]]
