//! Dates in the proleptic Gregorian calendar, with an optional time and zone.

pub(crate) const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
const DAY: f64 = 86_400.0;

/// A day, and perhaps a local time on it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, packed)]
pub struct Date {
    /// Days since 1 January of year 0.
    days: i32,
    seconds: f64,
    quarter_hours: i8,
    has_time: bool,
}

fn is_leap(year: i32) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

fn days_before_year(year: i32) -> i32 {
    let multiples_of = |period: i32| (year + period - 1).div_euclid(period);
    year * 365 + multiples_of(4) - multiples_of(100) + multiples_of(400)
}

fn month_lengths(year: i32) -> [i32; 12] {
    [
        31,
        28 + i32::from(is_leap(year)),
        31,
        30,
        31,
        30,
        31,
        31,
        30,
        31,
        30,
        31,
    ]
}

impl Date {
    /// That day, if it exists.
    pub fn new(year: i32, month: i32, day: i32) -> Option<Date> {
        let lengths = month_lengths(year);
        let month = usize::try_from(month.checked_sub(1)?).ok()?;
        (1..=*lengths.get(month)?).contains(&day).then_some(())?;
        Date::from_ordinal(year, lengths[..month].iter().sum::<i32>() + day)
    }

    /// The day with this number in its year, if it exists.
    pub fn from_ordinal(year: i32, ordinal: i32) -> Option<Date> {
        let exists = (-9999..=9999).contains(&year)
            && (1..=365 + i32::from(is_leap(year))).contains(&ordinal);
        exists.then(|| Date {
            days: days_before_year(year) + ordinal - 1,
            seconds: 0.0,
            quarter_hours: 0,
            has_time: false,
        })
    }

    /// A day of an ISO week, Monday being 1, if it exists.
    pub fn from_week(year: i32, week: i32, weekday: i32) -> Option<Date> {
        // 4 January is always in the first week, and a week belongs to the year of its Thursday.
        let anchor = Date::new(year, 1, 4)?;
        let monday = anchor.plus_days((week - 1) * 7 + 1 - anchor.weekday())?;
        (monday.plus_days(3)?.year() == year && (1..=7).contains(&weekday)).then_some(())?;
        monday.plus_days(weekday - 1)
    }

    /// The same time, some days later.
    pub fn plus_days(self, count: i32) -> Option<Date> {
        let days = self.days.checked_add(count)?;
        (days_before_year(-9999)..days_before_year(10_000))
            .contains(&days)
            .then_some(Date { days, ..self })
    }

    /// The moment `seconds` after this day's midnight, which may be on another day.
    pub fn with_time(self, seconds: f64) -> Option<Date> {
        let date = self.plus_days(seconds.div_euclid(DAY) as i32)?;
        seconds.is_finite().then_some(Date {
            seconds: seconds.rem_euclid(DAY),
            has_time: true,
            ..date
        })
    }

    /// The same local time in another zone, which must be whole quarter hours below 16 hours.
    pub fn with_zone(self, minutes: i32) -> Option<Date> {
        (minutes % 15 == 0 && minutes.unsigned_abs() < 16 * 60).then_some(Date {
            quarter_hours: (minutes / 15) as i8,
            ..self
        })
    }

    /// The day alone.
    pub fn without_time(self) -> Date {
        Date {
            seconds: 0.0,
            quarter_hours: 0,
            has_time: false,
            ..self
        }
    }

    /// The year.
    pub fn year(self) -> i32 {
        let estimate = (f64::from(self.days) / 365.2425) as i32 + 1;
        (estimate - 3..=estimate)
            .rfind(|&year| days_before_year(year) <= self.days)
            .unwrap_or(estimate)
    }

    /// The day's number in its year, from 1.
    pub fn ordinal(self) -> i32 {
        self.days - days_before_year(self.year()) + 1
    }

    /// The month and the day in it, both from 1.
    pub fn month_and_day(self) -> (i32, i32) {
        let (mut month, mut day) = (1, self.ordinal());
        for length in month_lengths(self.year()) {
            if day <= length {
                break;
            }
            month += 1;
            day -= length;
        }
        (month, day)
    }

    /// The day of the week, Monday being 1.
    pub fn weekday(self) -> i32 {
        (self.days + 5).rem_euclid(7) + 1
    }

    /// The local time in seconds, if the date has one.
    pub fn time(self) -> Option<f64> {
        self.has_time.then_some(self.seconds)
    }

    /// The zone, in minutes east of UTC.
    pub fn zone(self) -> i32 {
        i32::from(self.quarter_hours) * 15
    }

    /// The day and the seconds into it, in UTC.
    pub fn instant(self) -> (i32, f64) {
        let seconds = self.seconds - f64::from(self.zone() * 60);
        (
            self.days + seconds.div_euclid(DAY) as i32,
            seconds.rem_euclid(DAY),
        )
    }
}
