; An access log into objects, with the rules and their state in a context.
log: context [
    digit:  charset "0123456789"
    visits: []
    totals: context [good: 0 moved: 0 bad: 0 bytes: 0]
    host: method: target: status: size: none

    classify: func [code] [
        switch/default code / 100 [
            2 [totals/good: totals/good + 1]
            3 [totals/moved: totals/moved + 1]
        ] [totals/bad: totals/bad + 1]
    ]
    visit: does [
        status: to-integer status
        classify status
        if size <> "-" [totals/bytes: totals/bytes + (to-integer size) // 1000000]
        append/only visits compose [host (host) request (rejoin [method " " target]) status (status)]
    ]
    line: [
        copy host to " " thru {"} copy method to " " skip copy target to " " thru {" }
        copy status 3 digit " " copy size [some digit | "-"] thru newline (visit)
    ]
    lines: [(clear visits) any line]
]
lines: log/lines

main: [lines]
