Red [Title: "One line of a web server's access log, in the combined format"]

quote-mark: #"^""
in-quotes:  complement charset {"\}
in-target:  complement charset { "\}
quoted:     [any [some in-quotes | "\" skip]]

; A server logs whatever it was sent, so a request may be empty, a dash or noise.
request: [opt [ahead [some upper space] copy method some upper space copy target any [some in-target | "\" skip]] quoted]

main: [
    copy host to space
    thru "[" copy time to "]" "] "
    quote-mark request quote-mark space
    copy status 3 digit space
    copy size [some digit | "-"]
    opt [space quote-mark quoted quote-mark space quote-mark copy agent quoted quote-mark]
]
