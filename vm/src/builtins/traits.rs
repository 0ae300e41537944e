//! What the compiler may assume of the built-ins. One that is not listed is a plain call that may do anything.

use rulemill_compiler::Form;
use rulemill_values::{Type, TypeSet};

/// The built-ins that are not compiled as plain calls.
pub(super) const FORMS: &[(&str, Form)] = &[
    ("if", Form::If),
    ("unless", Form::Unless),
    ("either", Form::Either),
    ("case", Form::Case),
    ("switch", Form::Switch),
    ("all", Form::All),
    ("any", Form::Any),
    ("loop", Form::Loop),
    ("repeat", Form::Repeat),
    ("while", Form::While),
    ("until", Form::Until),
    ("forever", Form::Forever),
    ("foreach", Form::Foreach),
    ("remove-each", Form::RemoveEach),
    ("forall", Form::Forall),
    ("break", Form::Break),
    ("continue", Form::Continue),
    ("return", Form::Return),
    ("exit", Form::Return),
    ("try", Form::Try),
    ("attempt", Form::Attempt),
    ("catch", Form::Catch),
    ("context", Form::Context),
    ("object", Form::Context),
    ("make", Form::Make),
    ("reduce", Form::Reduce),
    ("compose", Form::Compose),
    ("rejoin", Form::Reducing(0)),
    ("print", Form::Reducing(0)),
    ("prin", Form::Reducing(0)),
    ("repend", Form::Reducing(1)),
    ("apply", Form::Reducing(1)),
    ("cause-error", Form::Reducing(2)),
];

const LOGIC: TypeSet = TypeSet::of(&[Type::Logic]);
const DATA: TypeSet = TypeSet::DEFAULT.without(TypeSet::ANY_FUNCTION);
const FLAT: TypeSet = DATA.without(TypeSet::ANY_BLOCK);
const FUNCTION: TypeSet = TypeSet::of(&[Type::Function]);

/// Names, whether they may change a word or a series, and the types of their results.
pub(super) const RESULTS: &[(&str, bool, TypeSet)] = &[
    (
        "= <> == =? < > <= >= not head? tail? empty? last? single? even? odd? zero? negative? positive?",
        false,
        LOGIC,
    ),
    ("value? new-line?", false, LOGIC),
    (
        "+ - * / % // ** and or xor << >> >>> negate absolute round as-pair to-hex index? length? offset?",
        false,
        FLAT,
    ),
    (
        "form mold dehex enbase debase charset complement type?",
        false,
        FLAT,
    ),
    (
        "head tail next back skip at copy split rejoin min max keys-of values-of words-of scan",
        false,
        DATA,
    ),
    ("unique union intersect exclude difference", false, DATA),
    (
        "first second third fourth fifth last pick find select also quote comment to",
        false,
        TypeSet::ANY_TYPE,
    ),
    (
        "sqrt exp log-10 log-2 log-e sin cos tan asin acos atan atan2 sine cosine tangent sum average mod",
        false,
        FLAT,
    ),
    (
        "arcsine arccosine arctangent arctangent2 sign? nan? shift enhex checksum complement? to-utc-date",
        false,
        FLAT,
    ),
    (
        "split-path suffix? dirize dir? as body-of spec-of reflect",
        false,
        DATA,
    ),
    ("func function does has", false, FUNCTION),
    (
        "extract append insert change repend remove clear replace trim reverse sort uppercase lowercase pad",
        true,
        DATA,
    ),
];
