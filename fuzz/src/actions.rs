//! Action code: whatever it is, it ends, gives the same result twice, and leaves its context usable.

use spec_conformance::{Mode, Script};

use crate::Dice;

/// The functions, by how many arguments they take.
const FUNCTIONS: [&str; 4] = [
    "break continue exit f keep",
    "does context all any not quote until forever try try/all attempt catch throw do reduce compose compose/deep get get/any value? unset \
     collect return case case/all absolute negate round round/floor even? zero? to-hex head tail next back head? index? length? empty? first \
     third last remove clear take take/last copy copy/deep reverse sort sort/case trim trim/all trim/lines uppercase rejoin dehex charset \
     complement unique keys-of values-of form mold mold/only load load/all transcode transcode/next scan scan/next enbase debase type? print \
     probe to-word to-integer to-float to-binary to-block to-string to-date to-time to-char to-tuple to-map to-money to-pair keep f a: b: a/1: o/x:",
    "func function has if unless switch loop while forall also set bind in parse parse-trace min max as-pair round/to skip at pick select find \
     find/last find/reverse find/match find/tail/case append append/only insert change repend extend remove/part remove/key take/part copy/part move \
     reverse/part sort/skip sort/compare extract trim/with split pad union intersect difference to make mold/part transcode/trace new-line \
     collect/into reduce/into load/next debase/base",
    "either repeat foreach remove-each poke put replace replace/all cause-error append/part append/dup insert/dup insert/part change/part change/dup \
     move/part find/part find/skip parse/part parse/trace pad/with switch/default extract/index",
];
const OPERATORS: &str = "+ - * / // % ** = == < >= =? and or xor << >>>";
const VALUES: &str = "a b 'a 'b :f o a/1 a/-1 b/a o/x a/(b) 0 1 2 -1 7 2147483647 -2147483648 1.5 1e308 1.#NaN 50% $1.5 1x2 (1,2) 1.2.3 1:30 1-Jan-2000 \
    31-Dec-9999/23:59+15:45 #\"a\" #\"^(10FFFF)\" \"\" \"abc\" \"é,b\" \"[1\" %f <t> a@b #{} #{00FF} #[] #[a:(1)] [] [a] [skip] 'a/b #i /r none true integer! \
    block! string! object! error! map! date! hash! bitset! number! system/words (charset{ab}) (tail(a)) (next(b))";

fn word(dice: &mut Dice<'_>, list: &'static str) -> &'static str {
    dice.pick(&list.split_whitespace().collect::<Vec<_>>())
}

fn expression(dice: &mut Dice<'_>, depth: usize) -> String {
    match dice.below(if depth > 4 { 1 } else { 10 }) {
        0..3 => word(dice, VALUES).replace("a:(", "a: ("),
        3 => format!(
            "[{}]",
            dice.several(3, " ", |dice| expression(dice, depth + 1))
        ),
        4 => format!(
            "({}) {} {}",
            expression(dice, depth + 1),
            word(dice, OPERATORS),
            expression(dice, depth + 1)
        ),
        _ => {
            let arity = dice.pick(&[1, 1, 2, 2, 2, 3, 0]);
            (0..arity).fold(word(dice, FUNCTIONS[arity]).into(), |call, _| {
                call + " " + &expression(dice, depth + 1)
            })
        }
    }
}

/// Checks one case.
pub fn check(data: &[u8]) {
    let dice = &mut Dice::new(data);
    let statements: Vec<_> = (0..1 + dice.below(8))
        .map(|_| expression(dice, 0))
        .collect();
    let run = |mode| {
        let mut script = Script::new(mode, 200_000);
        script
            .evaluate("a: [1 a \"s\" [b] 2] b: \"text é\" o: object [x: 1] f: func [v] [v]")
            .expect("this is sound");
        let results: Vec<_> = statements
            .iter()
            .map(|code| script.evaluate(code))
            .collect();
        (results, script)
    };
    let ((first, mut script), (second, _)) = (run(Mode::Native), run(Mode::Default));
    // The engines count steps differently, so they agree up to the first limit.
    let mut pairs = first
        .iter()
        .zip(&second)
        .take_while(|pair| ![pair.0, pair.1].contains(&&Err("limit".into())));
    assert!(
        pairs.all(|(native, interpreted)| native == interpreted),
        "{first:#?} and {second:#?} for {statements:#?}"
    );
    script.vm.collect_garbage();
    let after = script.evaluate("(((1)))");
    assert!(
        matches!(
            after.as_deref().map_err(String::as_str),
            Ok("1") | Err("limit")
        ),
        "{after:?} after {statements:#?}"
    );
}
