//! Amounts of money.

/// The ISO 4217 codes, and BTC, ETH and RED.
const CURRENCIES: &str = "\
    AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BOV BRL BSD BTC BTN BWP BYN BZD CAD \
    CDF CHE CHF CHW CLF CLP CNY COP COU CRC CUC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB ETH EUR FJD FKP GBP GEL GHS \
    GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT \
    LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MXV MYR MZN NAD NGN NIO NOK NPR NZD OMR \
    PAB PEN PGK PHP PKR PLN PYG QAR RED RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SLL SOS SRD SSP STN SVC SYP \
    SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD USN UYI UYU UYW UZS VED VES VND VUV WST XAF XAG XAU XBA XBB \
    XBC XBD XCD XCG XDR XOF XPD XPF XPT XSU XTS XUA XXX YER ZAR ZMW ZWG ZWL \
";

/// An amount with five decimals, below 10^17, and an optional currency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Money {
    /// The low bytes of an `i128`, which keeps a value at 16 bytes.
    units: [u8; 12],
    /// One more than the currency's place in the list, or 0.
    currency: u8,
}

impl Money {
    /// The units in one whole.
    pub const SCALE: i128 = 100_000;
    /// Nothing, in no currency.
    pub const ZERO: Money = Money {
        units: [0; 12],
        currency: 0,
    };

    /// Zero in the currency with this code, in any letter case.
    pub fn in_currency(code: &[u8]) -> Option<Money> {
        let place = CURRENCIES
            .as_bytes()
            .chunks(4)
            .position(|known| known[..3].eq_ignore_ascii_case(code))?;
        Some(Money {
            currency: place as u8 + 1,
            ..Money::ZERO
        })
    }

    /// Another amount in the same currency, if it is in range.
    pub fn with_units(self, units: i128) -> Option<Money> {
        let low = *units.to_le_bytes().first_chunk()?;
        (units.unsigned_abs() < 10u128.pow(22)).then_some(Money { units: low, ..self })
    }

    /// The nearest amount to `number`, if it is in range.
    pub fn from_float(number: f64) -> Option<Money> {
        let whole = (number.trunc() as i128).checked_mul(Money::SCALE)?;
        let fraction = (number.fract() * Money::SCALE as f64).round() as i128;
        Money::ZERO
            .with_units(whole + fraction)
            .filter(|_| number.is_finite())
    }

    /// The amount, in hundred-thousandths.
    pub fn units(self) -> i128 {
        let mut bytes = [0; 16];
        bytes[4..].copy_from_slice(&self.units);
        i128::from_le_bytes(bytes) >> 32
    }

    /// The amount, rounded to a float.
    pub fn to_float(self) -> f64 {
        self.units() as f64 / Money::SCALE as f64
    }

    /// The currency's code, in upper case.
    pub fn currency(self) -> Option<&'static str> {
        let start = usize::from(self.currency.checked_sub(1)?) * 4;
        CURRENCIES.get(start..start + 3)
    }

    /// Whichever amount has the currency of both, or `None` if they have two.
    pub fn common_currency(self, other: Money) -> Option<Money> {
        match (self.currency, other.currency) {
            (0, _) => Some(other),
            (own, others) if others == 0 || own == others => Some(self),
            _ => None,
        }
    }
}
