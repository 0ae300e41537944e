//! SQL statements, half of them in capitals.

use super::{Found, Pass, in_any_case, keeping};
use crate::inputs::{fill, name, pick, several};

pub fn input(size: usize) -> Vec<u8> {
    fill(size, ["", ""], |random| {
        let (table, columns) = (name(random), several(random, 1..5, ", ", name));
        let filter = several(random, 1..4, " and ", |random| {
            format!(
                "{} {} {}",
                name(random),
                pick(random, "= <= > like"),
                pick(random, "12 'rye' total")
            )
        });
        let statement = match random.u8(..4) {
            0 => format!("delete from {table} where {filter};\n"),
            1 => format!("update {table} set state = 7 where {filter};\n"),
            _ => format!("select {columns} from {table} where {filter} limit 10;\n"),
        };
        if random.bool() {
            statement.to_uppercase()
        } else {
            statement
        }
    })
}

peg::parser! { grammar peer() for [u8] {
    rule word(wanted: &[u8]) = #{|input, at| in_any_case(input, at, wanted)}
    rule name() = [b'a'..=b'z' | b'A'..=b'Z' | b'_'] [b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'0'..=b'9']*
    rule operand() = [b'0'..=b'9']+ / "'" [^ b'\'']* "'" / name()
    rule condition() = operand() " "* ("<=" / ">=" / "=" / "<" / ">" / word(b"like")) " "* operand()
    rule filter() = (" "+ word(b"where") " "+ condition() ++ (" "+ (word(b"and") / word(b"or")) " "+))?
    rule statement() -> &'input [u8]
        = word(b"select") " "+ ("*" / name() ++ ("," " "*) {}) " "+ word(b"from") " "+ table:$(name()) filter()
          (" "+ word(b"limit") " "+ [b'0'..=b'9']+)? { table }
        / word(b"delete") " "+ word(b"from") " "+ table:$(name()) filter() { table }
        / word(b"update") " "+ table:$(name()) " "+ word(b"set") " "+ name() " "* "=" " "* operand() filter() { table }
    pub rule all(found: &mut Found<'input>) = quiet!{ (table:statement() ";\n" { found.push(table) })* }
}}

pub fn with_peg(input: &[u8]) -> Pass<'_> {
    keeping(input, peer::all)
}
