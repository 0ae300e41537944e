Red [Title: "Arithmetic as a tree, with the left recursion that a language's manual has"]

ws:      [any blank]
factor:  [ws [float | "(" sum ")" | object [op: "-" operand: factor]] ws]
product: [object [left: product op: ["*" | "/"] right: factor] | factor]
sum:     [object [left: sum op: ["+" | "-"] right: product] | product]

main: [sum]

#test main [
    yield "1 - 2 - 3" {{"left": {"left": 1, "op": "-", "right": 2}, "op": "-", "right": 3}}
    accept "2 * (3 + 4)"
    reject "2 *"
]
