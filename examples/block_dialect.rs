//! A dialect: rules over loaded values, not characters.

use rulemill::{InputKind, Machine, Options, lexer};

const GRAMMAR: &str = "
    at: 0x0
    command: [
        'jump set at pair!
        | 'draw some [set step pair! keep (reduce [at at: at + step])]
        | 'aside (saved: at) ahead block! into [any [not 'aside command]] (at: saved)
    ]
    main: [collect any command]
";

fn main() -> rulemill::Result<()> {
    let mut machine = Machine::new(&Options::new().input(InputKind::Block).compile(GRAMMAR)?);
    let drawing = lexer::load("jump 10x10  draw 5x0 0x5  aside [draw 1x1]  draw -5x0")?;
    for line in machine
        .run(&drawing)?
        .collected()
        .into_iter()
        .flat_map(|lines| lines.items())
    {
        println!("line {line}");
    }
    Ok(())
}
