//! The clock, Unix time, and changing the parts of a date.

use std::time::{SystemTime, UNIX_EPOCH};

use rulemill_values::{Date, Heap, Value};

use super::{Arguments, Native, function, integer, invalid, native, path};
use crate::{Realm, Result};

const DAY: f64 = 86_400.0;
const MONTHS: &str =
    "January February March April May June July August September October November December";
const DAYS: &str = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday";

pub(super) const NATIVES: &[Native] = &[
    native!(
        "now",
        "/date /year /month /day /zone /time /weekday /yearday /precise /utc",
        Plain(now)
    ),
    function!(
        "to-UTC-date",
        "date!",
        Plain(|_, &[value, ..]| {
            let Value::Date(date) = value else {
                return Err(invalid(value));
            };
            in_zone(date, 0)
                .map(Value::Date)
                .ok_or_else(|| invalid(value))
        })
    ),
];

/// `system/locale`
pub(super) fn locale(heap: &mut Heap) -> Value {
    let fields = [("months", MONTHS), ("days", DAYS)].map(|(field, names)| {
        let names = names.split(' ').map(|name| heap.add_string(name)).collect();
        (heap.words.intern(field), heap.add_block(names))
    });
    Value::Object(heap.add_object(fields))
}

/// The moment, in UTC, that is so many seconds after the start of 1970.
pub(super) fn from_unix(seconds: f64) -> Option<Date> {
    Date::new(1970, 1, 1)?.with_time(seconds)
}

pub(super) fn to_unix(date: Date) -> f64 {
    let (day, seconds) = date.instant();
    f64::from(day - Date::new(1970, 1, 1).map_or(0, |epoch| epoch.instant().0)) * DAY + seconds
}

/// The same moment in another zone.
fn in_zone(date: Date, minutes: i32) -> Option<Date> {
    date.with_time(date.time().unwrap_or(0.0) + 60.0 * f64::from(minutes - date.zone()))?
        .with_zone(minutes)
}

/// The time is in UTC, so that a grammar reads no setting of the machine.
fn now(_: &mut Realm, arguments: &Arguments) -> Result<Value> {
    let elapsed = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default();
    let seconds = if arguments[8].is_true() {
        elapsed.as_millis() as f64 / 1e3
    } else {
        elapsed.as_secs() as f64
    };
    let date = from_unix(seconds).ok_or_else(|| invalid(Value::Float(seconds)))?;
    let parts = [0, 1, 2, 3, 4, 5, 9, 10].into_iter().zip(arguments);
    Ok(parts
        .into_iter()
        .find(|(_, asked)| asked.is_true())
        .map_or(Value::Date(date), |(part, _)| path::calendar(date, part)))
}

/// The date with another value for a part, which is named as in a path. A count that is too large carries over.
pub(super) fn with_part(date: Date, part: &str, value: Value) -> Option<Date> {
    let (year, (month, day), time) = (date.year(), date.month_and_day(), date.time());
    let on_day = |day: Date| {
        time.map_or(Some(day), |seconds| {
            day.with_time(seconds)?.with_zone(date.zone())
        })
    };
    let on = |year: i32, month: i32, day: i32| {
        let months = month.checked_sub(1)?;
        on_day(
            Date::new(
                year.checked_add(months.div_euclid(12))?,
                months.rem_euclid(12) + 1,
                1,
            )?
            .plus_days(day.checked_sub(1)?)?,
        )
    };
    let (count, seconds) = (|| integer(value).ok(), time.unwrap_or(0.0));
    let minutes = || {
        if let Value::Time(zone) = value {
            Some((zone / 60.0) as i32)
        } else {
            count()?.checked_mul(60)
        }
    };
    match (part, value) {
        ("date", Value::Date(other)) => on_day(other.without_time()),
        ("year", _) => on(count()?, month, day),
        ("month", _) => on(year, count()?, day),
        ("day", _) => on(year, month, count()?),
        ("yearday", _) => on(year, 1, count()?),
        ("weekday", _) => date.plus_days(count()?.checked_sub(date.weekday())?),
        ("zone", _) => date.with_time(seconds)?.with_zone(minutes()?),
        ("timezone", _) => in_zone(
            date,
            minutes().filter(|minutes| (-960..960).contains(minutes))?,
        ),
        ("time", Value::None) => Some(date.without_time()),
        ("time", _) => date.with_time(value.magnitude()?),
        ("hour", _) => date.with_time(seconds % 3600.0 + 3600.0 * f64::from(count()?)),
        ("minute", _) => date
            .with_time(seconds - (seconds % 3600.0 - seconds % 60.0) + 60.0 * f64::from(count()?)),
        ("second", _) => date.with_time(seconds - seconds % 60.0 + value.number()?),
        _ => None,
    }
}
