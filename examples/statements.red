Red [Title: "A small language that reports every faulty statement, and parses the others"]

ws:      [any whitespace]
name:    [as string! [alpha any alnum] ws]
operand: [integer ws | name | "(" ws sum expect "a closing parenthesis" ")" ws]
sum:     [object [left: sum op: ["+" | "-"] ws right: expect "an operand" operand] | operand]

assignment: [object [
    "let" some whitespace
    name: expect "a name" name
    expect "an equals sign" "=" ws
    value: expect "an expression" sum
    expect "a semicolon" ";"
]]

main: [ws any [not end recover expect "a statement" assignment thru ";" ws]]
