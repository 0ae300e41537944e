//! rust-peg over bytes, with error tracking silenced.

use std::hint::black_box;

use crate::peers::Pass;

#[derive(Clone)]
pub enum Node<'a> {
    Span(&'a [u8]),
    List(Vec<Node<'a>>),
}

impl Node<'_> {
    fn leaves(&self) -> usize {
        match self {
            Node::Span(span) => usize::from(!span.is_empty()),
            Node::List(nodes) => nodes.iter().map(Node::leaves).sum(),
        }
    }
}

peg::parser! { grammar json_text() for [u8] {
    rule ws() = [b' ' | b'\t' | b'\n' | b'\r']*
    rule digits() = [b'0'..=b'9']+
    rule number() = "-"? ("0" / [b'1'..=b'9'] [b'0'..=b'9']*)
        ("." digits())? ([b'e' | b'E'] [b'+' | b'-']? digits())?
    rule escape() = [b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't']
        / "u" [b'0'..=b'9' | b'a'..=b'f' | b'A'..=b'F']*<4>
    rule string() = "\"" ([^ 0..=0x1F | b'"' | b'\\']+ / "\\" escape())* "\""

    rule value() = string() / number()
        / "{" ws() (string() ws() ":" ws() value() ws()) ** ("," ws()) "}"
        / "[" ws() (value() ws()) ** ("," ws()) "]"
        / "true" / "false" / "null"
    pub rule valid() = quiet!{ ws() value() ws() }

    rule node() -> Node<'input>
        = s:$(string() / number()) { Node::Span(s) }
        / "{" ws() items:members() "}" { Node::List(items) }
        / "[" ws() items:(n:node() ws() { n }) ** ("," ws()) "]" { Node::List(items) }
        / s:$("true" / "false" / "null") { Node::Span(s) }
    rule members() -> Vec<Node<'input>>
        = pairs:(k:$(string()) ws() ":" ws() v:node() ws() { [Node::Span(k), v] }) ** ("," ws())
        { pairs.into_flattened() }
    pub rule tree() -> Node<'input> = quiet!{ ws() n:node() ws() { n } }
}}

peg::parser! { grammar table() for [u8] {
    rule field() -> &'input [u8]
        = "\"" s:$(([^ b'"']+ / "\"\"")*) "\"" { s }
        / $([^ b'"' | b',' | b'\r' | b'\n']*)
    rule row() -> Vec<&'input [u8]> = &[_] r:field() ++ "," { r }
    pub rule rows() -> Vec<Vec<&'input [u8]>> = quiet!{ r:row() ** ("\r"? "\n") ("\r"? "\n")? { r } }
}}

peg::parser! { grammar formulas() for [u8] {
    rule ws() = " "*
    rule primary() = [b'0'..=b'9']+ ("." [b'0'..=b'9']+)?
        / [b'a'..=b'z' | b'_'] [b'a'..=b'z' | b'_' | b'0'..=b'9']*
          ("(" ws() expression() ++ ("," ws()) ")")?
        / "(" ws() expression() ")"
    rule factor() = "-" ws() factor() / primary() ws() ("**" ws() factor())?
    rule term() = factor() ([b'*' | b'/' | b'%'] ws() factor())*
    rule total() = term() ([b'+' | b'-'] ws() term())*
    rule expression() = total() (("<=" / ">=" / "==" / "!=" / "<" / ">") ws() total())?
    pub rule valid() = quiet!{ (ws() expression() "\n")* }
}}

peg::parser! { grammar source() for [u8] {
    rule blanks() = [b' ' | b'\t' | b'\n']+
    rule name_char() = [b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'0'..=b'9']
    rule name() = [b'a'..=b'z' | b'A'..=b'Z' | b'_'] name_char()*
    rule keyword() = ("auto" / "break" / "case" / "char" / "const" / "continue" / "default"
        / "double" / "do" / "else" / "enum" / "extern" / "float" / "for" / "goto"
        / "if" / "int" / "long" / "register" / "return" / "short" / "signed"
        / "sizeof" / "static" / "struct" / "switch" / "typedef" / "union"
        / "unsigned" / "void" / "volatile" / "while") !name_char()
    rule token(found: &mut Vec<&'input [u8]>) = blanks()
        / k:$(keyword()) { found.push(k) }
        / name()
        / [b'0'..=b'9']+
        / "\"" ([^ b'"' | b'\\']+ / "\\" [_])* "\""
        / "//" [^ b'\n']* "\n"
        / [b'+' | b'-' | b'*' | b'/' | b'%' | b'<' | b'>' | b'=' | b'!' | b'&' | b'|'
           | b'(' | b')' | b'{' | b'}' | b'[' | b']' | b',' | b';' | b'.' | b':']
    pub rule keywords(found: &mut Vec<&'input [u8]>) = quiet!{ token(found)* }

    pub rule count(n: &mut [u64; 3]) = quiet!{
        (blanks() / name() { n[0] += 1 } / [b'0'..=b'9']+ { n[1] += 1 } / [_] { n[2] += 1 })*
    }
}}

pub fn json(input: &[u8]) -> Pass<'_> {
    Box::new(|| json_text::valid(input).map(|()| 0).unwrap())
}

pub fn json_tree(input: &[u8]) -> Pass<'_> {
    let leaves = json_text::tree(input).unwrap().leaves();
    Box::new(move || black_box(json_text::tree(input)).map(|_| leaves).unwrap())
}

pub fn csv(input: &[u8]) -> Pass<'_> {
    Box::new(|| table::rows(input).unwrap().iter().map(Vec::len).sum())
}

pub fn arithmetic(input: &[u8]) -> Pass<'_> {
    Box::new(|| formulas::valid(input).map(|()| 0).unwrap())
}

pub fn keywords(input: &[u8]) -> Pass<'_> {
    Box::new(|| {
        let mut found = Vec::new();
        source::keywords(input, &mut found).unwrap();
        black_box(found).len()
    })
}

pub fn actions(input: &[u8]) -> Pass<'_> {
    Box::new(|| {
        source::count(input, black_box(&mut [0; 3]))
            .map(|()| 0)
            .unwrap()
    })
}
