; A token ends with a test that no more of its kind follows. `not-after`, which only these files know, is the
; same test at its start: it keeps a search from beginning in the middle of one.

nonzero: charset "123456789"
to-1:    charset "01"
to-2:    charset "012"
to-3:    charset "0123"
to-4:    charset "01234"
to-5:    charset "012345"
point:   charset "."
colon:   charset ":"
hyphen:  charset "-"
sign:    charset "+-"

; RFC 3986.
octet:  [#"1" 0 2 digit | #"2" opt [to-4 opt digit | #"5" opt to-5 | digit] | nonzero opt digit | #"0"]
dotted: [octet #"." octet #"." octet #"." octet]
ipv4:   [not-after digit not-after [digit point] dotted not [opt #"." digit]]

; Each rule is named for the number of groups that have been read. `::` stands for one group or more.
h16:          [1 4 hex-digit]
group:        [h16 #":" ahead hex-digit]
last-two:     [dotted | h16 opt [#":" h16]]
after-6:      ["::" opt h16 | #":" [dotted | h16 ["::" | #":" h16]]]
after-5:      ["::" opt last-two | #":" h16 after-6]
after-4:      ["::" opt [0 1 group last-two] | #":" h16 after-5]
after-3:      ["::" opt [0 2 group last-two] | #":" h16 after-4]
after-2:      ["::" opt [0 3 group last-two] | #":" h16 after-3]
after-1:      ["::" opt [0 4 group last-two] | #":" h16 after-2]
hex-or-colon: union hex-digit colon
ipv6: [
    not-after alnum not-after [hex-or-colon colon]
    ["::" opt [0 5 group last-two] | h16 after-1]
    not [alnum | #":" hex-or-colon | #"." digit]
]
ip: [ipv4 | ipv6]

; IEEE 802: six pairs, or three groups of four as Cisco writes them.
pair: [2 hex-digit]
mac: [
    not-after alnum not-after [digit colon] not-after [digit hyphen]
    [
        pair 5 [#":" pair] not [#":" hex-digit]
        | pair 5 [#"-" pair] not [#"-" hex-digit]
        | 2 pair 2 [#"." 2 pair] not [#"." hex-digit]
    ]
    not alnum
]

; RFC 1123: labels of up to 63 characters, with no hyphen at either end.
in-label: union alnum hyphen
in-name:  union in-label charset "_"
in-host:  union in-label point
label:    [alnum 0 62 [alnum | #"-" ahead [0 61 #"-" alnum]]]
domain:   [not [254 in-host alnum] label any [#"." label] not [opt #"." in-name]]
hostname: [not-after in-name not-after [alnum point] domain]

; RFC 5322, without comments and folding.
in-atom:    union alnum charset "!#$%&'*+-/=?^^_`{|}~"
in-quotes:  complement charset {"\^M^/}
local-part: [some in-atom any [#"." some in-atom] | #"^"" any [in-quotes | #"\" skip] #"^""]
email: [
    not-after in-atom not-after [in-atom point]
    local-part #"@" [domain | #"[" [dotted | "IPv6:" ipv6] #"]"]
]

; RFC 3986, with an authority. Characters beyond ASCII may stand unescaped, as RFC 3987 has it.
in-scheme: union alnum charset "+-."
plain:     complement charset [#"^(00)" - #" " #"^(7F)" - #"^(A0)" {"#%/:<>?@[\]^^`{|}}]
in-user:   union plain colon
in-path:   union in-user charset "@/"
in-query:  union in-path charset "?"
percent:   [#"%" 2 hex-digit]
authority: [
    opt [any [some in-user | percent] #"@"]
    [#"[" ipv6 #"]" | any [some plain | percent]]
    opt [#":" any digit not alnum]
]
query: [any [some in-query | percent]]
url: [
    not-after alpha not-after [alpha in-scheme]
    alpha any in-scheme "://" authority
    opt [#"/" any [some in-path | percent]] opt [#"?" query] opt [#"#" query]
    not #"%"
]

; RFC 9562.
uuid: [
    not-after alnum
    8 hex-digit 3 [#"-" 4 hex-digit] #"-" 12 hex-digit
    not [alnum | #"-" some hex-digit not alnum]
]

; Semantic Versioning 2.0.0.
number:      [#"0" | nonzero any digit]
pre-release: [any digit [alpha | #"-"] any in-label | number]
semver: [
    not-after digit not-after [digit point]
    number #"." number #"." number
    opt [#"-" pre-release any [#"." pre-release]]
    opt [#"+" some in-label any [#"." some in-label]]
    not [alnum | [point | sign] alnum]
]

; RFC 3339. A day must be one that its month has.
even:       charset "02468"
fourth:     charset "048"
other-even: charset "26"
by-four:    [even fourth | not even digit other-even]
leap-year:  [by-four "00" | 2 digit not "00" by-four]
day-to-28:  [#"0" nonzero | #"1" digit | #"2" not #"9" digit]
month:      [#"0" nonzero | #"1" to-2]
long-month: ["01" | "03" | "05" | "07" | "08" | "10" | "12"]
date: [
    4 digit #"-" [month #"-" day-to-28 | not "02" month ["-29" | "-30"] | long-month "-31"]
    | leap-year "-02-29"
]
iso-date: [not-after digit date not digit]

date-end: charset "Tt "
utc:      charset "Zz"
minutes:  [[to-1 digit | #"2" to-3] #":" to-5 digit]
iso-timestamp: [
    not-after digit
    date date-end minutes #":" [to-5 digit | "60"] opt [#"." some digit] [utc | sign minutes]
    not digit
]

#test ipv4 [accept "192.0.2.255" accept "0.0.0.0" reject "1.2.3.256" reject "1.2.3" reject "01.2.3.4"]
#test ipv6 [
    accept "::" accept "2001:DB8::1" accept "::ffff:192.0.2.1" accept "1:2:3:4:5:6:7:8" accept "1:2:3:4:5:6:7::"
    reject "1::2::3" reject "1:2:3:4:5:6:7" reject "12345::" reject "1:2:3:4::5:6:7:8"
]
#test ip [accept "10.0.0.1" accept "fe80::1" reject "host"]
#test mac [accept "00:1A:2b:3c:4d:5e" accept "00-1a-2b-3c-4d-5e" accept "001a.2b3c.4d5e" reject "00:1a-2b:3c:4d:5e"]
#test hostname [accept "localhost" accept "xn--bcher-kva.example" reject "-a.example" reject "a-.example" reject "a..b"]
#test email [accept "first.last+tag@example.org" accept {"a b"@[192.0.2.1]} reject "a..b@example.org" reject "a@"]
#test url [
    accept "https://user:word@example.org:8080/a%20b?c=1&d=/#e" accept "file:///etc/hosts" accept "http://[::1]/"
    reject "example.org/a" reject "http://example.org/%zz" reject "http://a b"
]
#test uuid [accept "123e4567-E89B-12d3-a456-426614174000" reject "123e4567e89b12d3a456426614174000"]
#test semver [accept "1.0.0-rc.1+build.007" accept "0.1.2-0a" reject "1.02.3" reject "1.2.3-01" reject "1.2"]
#test iso-date [
    accept "2024-02-29" accept "2000-02-29" accept "2026-12-31"
    reject "1900-02-29" reject "2026-02-29" reject "2026-04-31" reject "2026-13-01"
]
#test iso-timestamp [
    accept "2016-12-31T23:59:60.5Z" accept "2026-01-02 03:04:05-08:00"
    reject "2026-01-02T24:00:00Z" reject "2026-01-02T03:04:05"
]
