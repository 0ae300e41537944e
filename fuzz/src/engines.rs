//! Native code beside the interpreter, on borrowed input that is long enough for vectors.

use rulemill::stream::Stream;
use rulemill::{Engine, ErrorKind, Grammar, InputKind, Limits, Machine, Options};

/// Checks that the engines agree on an input, alone and with more after it, and as a stream.
pub(crate) fn compare(options: &Options, definitions: &str, input: &[u8]) {
    let grammar = options
        .compile(definitions)
        .expect("the definitions are sound");
    let is_text = grammar.input_kind() == InputKind::Text;
    if grammar.input_kind() == InputKind::Block {
        return;
    }
    let input = if is_text {
        String::from_utf8_lossy(input).as_bytes().to_vec()
    } else {
        input.to_vec()
    };
    let inputs = [
        input.clone(),
        [&input[..], &[b'~'; 40]].concat(),
        input.repeat(6),
    ];
    let [interpreted, native] =
        [Engine::Interpreter, Engine::Native].map(|engine| observe(&grammar, engine, &inputs));
    if let Some((interpreted, native)) = interpreted.zip(native) {
        assert_eq!(
            interpreted,
            native,
            "for\n{definitions}\non {:?} with {options:?}",
            String::from_utf8_lossy(&input)
        );
    }
}

/// All that one machine's runs give and print; `None` if one reaches a limit.
fn observe(grammar: &Grammar, engine: Engine, inputs: &[Vec<u8>]) -> Option<Vec<String>> {
    let (mut machine, (sender, printed)) =
        (Machine::new(grammar), std::sync::mpsc::channel::<String>());
    machine
        .set_engine(engine)
        .expect("this machine can run native code");
    machine.set_limits(
        Limits::default()
            .steps(300_000)
            .depth(2000)
            .memory(32 << 20),
    );
    machine.on_print(move |text| sender.send(text.into()).expect("the receiver lives"));
    let told = |error: rulemill::Error| {
        (!matches!(error.kind(), ErrorKind::Limit(_))).then(|| error.to_string())
    };
    let mut seen = Vec::new();
    // The second time, the machine has the room that native code needs.
    for input in inputs.iter().chain(inputs) {
        let outcome = match str::from_utf8(input) {
            Ok(text) if grammar.input_kind() == InputKind::Text => machine.run(text),
            _ => machine.run(input),
        };
        seen.push(outcome.map_or_else(told, |it| {
            Some(format!(
                "{it:?} {} {:?} {:?}",
                it.end(),
                it.input(),
                it.errors()
            ))
        })?);
    }
    let mut stream = Stream::records(machine);
    for piece in inputs.last()?.chunks(50).map(Some).chain([None]) {
        match piece {
            Some(piece) => stream.feed(piece),
            None => stream.finish(),
        }
        while let Some(record) = stream.next_record().transpose() {
            seen.push(record.map_or_else(told, |record| Some(format!("{record:?}")))?);
        }
    }
    seen.extend(printed.try_iter());
    Some(seen)
}
