//! A syntax highlighter for Red, on the token iterator: `cargo run --example highlight -- examples/json.red`

use rulemill::Type;
use rulemill::lexer::{self, Label};

/// The ANSI style of a token.
fn style(label: Label) -> &'static str {
    match label {
        Label::Comment => "2",
        Label::Value(Type::Error) => "41",
        Label::Value(Type::SetWord | Type::SetPath) => "1;34",
        Label::Value(Type::String | Type::Char | Type::File | Type::Url | Type::Tag) => "32",
        Label::Value(Type::Word | Type::Path | Type::Block | Type::Paren | Type::Map) => "0",
        _ => "35",
    }
}

fn main() -> std::io::Result<()> {
    let text = std::env::args().nth(1).map_or_else(
        || Ok(include_str!("csv.red").into()),
        std::fs::read_to_string,
    )?;
    let mut written = 0;
    for token in lexer::tokens(&text) {
        let span = token.location().span();
        // An unclosed bracket comes again at the end, as an error.
        if span.start >= written {
            print!(
                "{}\x1b[{}m{}\x1b[0m",
                &text[written..span.start],
                style(token.label()),
                token.text()
            );
            written = span.end;
        }
    }
    print!("{}", &text[written..]);
    Ok(())
}
