; HTTP requests, whose header names come in any case and whose bodies have a length. Collects the targets and the hosts.
token:   union alnum charset "-_"
visible: charset [#"!" - #"~"]
content: complement charset "^M^/"

eol:    "^M^/"
method: ["GET" | "POST" | "PUT" | "DELETE" | "HEAD"]
header: [
    "content-length:" any #" " copy digits some digit (size: to-integer digits)
    | "host:" any #" " keep some visible
    | some token #":" any content
]
request: [(size: 0) method #" " keep some visible " HTTP/1." digit eol any [header eol] eol size skip]

main: [collect [any request]]
