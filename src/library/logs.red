gap:      charset " ^-^M"
visible:  complement charset " ^-^M^/"
line-end: [any gap [lf | end]]

; A word, or none for a dash.
part: [as none #"-" ahead #" " | as string! some visible]

; Apache escapes a quote as \" and nginx as \x22. Other escapes stand for bytes, and stay as they are.
in-quotes: complement charset {"\^/}
in-word:   complement charset { "\^/}
in-stamp:  complement charset "]^/"
escape:    [#"\" [as string! [#"^"" | #"\"] | as {"} "x22" | as "\" opt ["x5C" | "x5c"]]]
text:      [as string! any in-quotes ahead #"^"" | join some [as string! some in-quotes | escape]]
header:    [#"^"" [as none #"-" ahead #"^"" | text] #"^""]

; A user's name may hold spaces, and so may what a careless client asks for.
user-name: [as none [#"-" | {""}] ahead " [" | as string! [some visible any [#" " not #"[" some visible]]]
version:   ["HTTP/" some [digit | #"."]]
resource: [
    as string! some in-word ahead " HTTP/"
    | join some [as string! some in-word | escape | not [#" " version #"^""] as string! #" "]
]

access-log: [case true object [
    host: part #" " ident: part #" " user: user-name " [" stamp: some in-stamp {] "}
    [
        method: some upper #" " target: resource opt [#" " protocol: version] #"^""
        | opt #"-" #"^""
        | target: text #"^""
    ]
    #" " [status: as integer! some digit | #"-"]
    #" " [size: as integer! some digit | #"-"]
    opt [#" " referrer: header #" " agent: header]
    line-end
]]

; The rest of a line, without the blanks at its end.
words: [some [any gap some visible]]
level: [#"<" as integer! 1 3 digit #">"]

; RFC 3164 has only the first form. Daemons add a year or a fraction, or write RFC 3339's form.
month:    ["Jan" | "Feb" | "Mar" | "Apr" | "May" | "Jun" | "Jul" | "Aug" | "Sep" | "Oct" | "Nov" | "Dec"]
clock:    [2 digit #":" 2 digit #":" 2 digit opt [#"." some digit]]
iso-time: [4 digit #"-" 2 digit #"-" 2 digit #"T" clock any visible]
bsd-time: [month some #" " 1 2 digit #" " opt [4 digit #" "] clock | iso-time]

; A program's name ends at its number, or else at the first colon that ends a word.
in-name:      complement charset ":[^M^/"
numbered:     [#"[" some digit #"]" [#":" | #" "]]
program-name: [some [some in-name | not numbered #"[" | #":" ahead visible]]

; RFC 5424's structured data, as a map of maps.
data-name:  complement charset [#"^(00)" - #" " {="]}]
data-value: [join any [as string! some in-quotes | #"\" [as string! [#"^"" | #"\" | #"]"] | as "\" none]]]
element:    [#"[" as string! some data-name as map! any [#" " as string! some data-name {="} data-value #"^""] #"]"]

syslog: [case true object [
    [
        opt [priority: level] stamp: bsd-time some #" " host: part any blank
        opt [
            program: program-name
            [#"[" pid: as integer! some digit #"]" [#":" | ahead #" "] | #":"]
            opt #" "
        ]
        opt [message: words]
        |
        priority: level version: as integer! 1 3 digit #" " [stamp: iso-time | #"-"] #" " host: part #" "
        program: part #" " pid: [as integer! some digit ahead #" " | part] #" " msgid: part #" "
        [#"-" | data: as map! some element]
        opt [#" " opt #"^(FEFF)" opt [message: words]]
    ]
    line-end
]]

#test access-log [
    yield {::1 - ann lee [01/Jan/2026:00:00:00 +0000] "GET /a b HTTP/1.1" 200 5 "-" "Pad 10\" \x22x" ^M^/} {{
        "host": "::1", "ident": null, "user": "ann lee", "stamp": "01/Jan/2026:00:00:00 +0000", "method": "GET",
        "target": "/a b", "protocol": "HTTP/1.1", "status": 200, "size": 5, "referrer": null, "agent": "Pad 10\" \"x"
    }}
    yield {h - - [t] "-" 408 -} {{
        "host": "h", "ident": null, "user": null, "stamp": "t", "method": null, "target": null, "protocol": null,
        "status": 408, "size": null, "referrer": null, "agent": null
    }}
    accept {h - - [t] "" 400 0 "" ""}
    accept {h - - [t] "\x16\x03\x01" 400 0 "-" "-"}
    accept {h - - [t] "GET /" 200 0}
    reject {h - - [t] "GET / HTTP/1.1" 200}
]
#test syslog [
    yield "Jun  4 15:16:01 box sshd(pam_unix)[199]: bad user: x ^M^/" {{
        "priority": null, "stamp": "Jun  4 15:16:01", "host": "box", "program": "sshd(pam_unix)", "pid": 199,
        "message": "bad user: x", "version": null, "msgid": null, "data": null
    }}
    yield "<13>Jun 19 04:09:11 box syslogd 1.4.1: restart." {{
        "priority": 13, "stamp": "Jun 19 04:09:11", "host": "box", "program": "syslogd 1.4.1", "pid": null,
        "message": "restart.", "version": null, "msgid": null, "data": null
    }}
    yield {<165>1 2026-10-11T22:14:15.003Z box app - ID47 [at@1 ip="a\]b"] up} {{
        "priority": 165, "stamp": "2026-10-11T22:14:15.003Z", "host": "box", "program": "app", "pid": null,
        "message": "up", "version": 1, "msgid": "ID47", "data": {"at@1": {"ip": "a]b"}}
    }}
    accept "Jul  7 08:06:15 box last message repeated 2 times"
    accept "2026-01-02T03:04:05.6+01:00 box [sssd[ldap]][7]: x"
    accept "<34>1 - - - - - -"
    reject "box sshd: no stamp"
]
