Red [Title: "One line of a web server's access log, in the combined format"]

quote-mark: #"^""
in-quotes:  complement charset {"\}
quoted:     [any [some in-quotes | "\" skip]]

main: [
    copy host to space
    thru "[" copy time to "]" "] "
    quote-mark copy method some upper space copy target to space " HTTP/" quoted quote-mark space
    copy status 3 digit space
    copy size [some digit | "-"]
    opt [space quote-mark quoted quote-mark space quote-mark copy agent quoted quote-mark]
]
