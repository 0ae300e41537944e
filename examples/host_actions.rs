//! Rules that call Rust: a test, an action and a function.

use rulemill::{Grammar, Machine, OwnedValue};

const GRAMMAR: &str = r#"
    order: [copy count some digit " " copy grain some alpha if (in-stock) (reserve) keep (price grain to integer! count)]
    main:  [collect [order any [", " order]]]
"#;

fn main() -> rulemill::Result<()> {
    let mut machine = Machine::new(&Grammar::new(GRAMMAR)?);
    machine.test("in-stock", |action| {
        action
            .get("grain")
            .is_some_and(|grain| grain == "rye" || grain == "spelt")
    });
    machine.action("reserve", |action| {
        println!("an order ends at {}", action.position())
    });
    machine.function("price", 2, |action| {
        let count = action
            .argument(1)
            .and_then(|count| count.as_integer())
            .ok_or("the count must be an integer")?;
        Ok(OwnedValue::from(
            count
                * if action.argument(0).is_some_and(|grain| grain == "rye") {
                    3
                } else {
                    5
                },
        ))
    });
    for line in ["2 rye, 10 spelt", "4 millet"] {
        let outcome = machine.run(line)?;
        match outcome.explain() {
            None => println!("prices: {:?}", outcome.collected()),
            Some(why) => println!("at {}: {why}", why.position()),
        }
    }
    Ok(())
}
