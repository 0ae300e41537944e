//! What to try after a fault. The command line spells a setting as a flag, and Python as a keyword argument.

use crate::Limit;

/// A sentence in which `{}` stands for a setting, if there is one.
#[derive(Clone, Debug)]
pub(crate) struct Advice {
    pub sentence: String,
    pub setting: Option<Setting>,
}

#[derive(Clone, Debug)]
pub(crate) enum Setting {
    Binary,
    Each,
    Encoding(String),
    Header,
    JsonLines,
    Limit(Limit),
    Lossy,
    Newlines(&'static str),
    NotByLines,
    Partial,
    Skip(usize),
    SkipBlank,
    Streaming,
}

impl Advice {
    pub fn with_flag(&self) -> String {
        match &self.setting {
            Some(setting) => self.sentence.replace("{}", &setting.flag()),
            None => self.sentence.clone(),
        }
    }

    /// `None` if Python has no such setting.
    pub fn with_keyword(&self) -> Option<String> {
        match &self.setting {
            Some(setting) => Some(self.sentence.replace("{}", &setting.keyword()?)),
            None => Some(self.sentence.clone()),
        }
    }
}

impl Setting {
    fn flag(&self) -> String {
        match self {
            Setting::Binary => "--as binary".into(),
            Setting::Encoding(name) => format!("--encoding {name}"),
            Setting::Each => "--each".into(),
            Setting::NotByLines => "--each, or no --lines,".into(),
            Setting::Header => "--header".into(),
            Setting::JsonLines => "--format jsonl".into(),
            Setting::Limit(limit) => format!("--max-{}", name_of(*limit)),
            Setting::Lossy => "--lossy".into(),
            Setting::Newlines(how) => format!("--newlines {how}"),
            Setting::Partial => "--partial".into(),
            Setting::Skip(count) => format!("--skip {count}"),
            Setting::SkipBlank => "--skip-blank".into(),
            Setting::Streaming => "--lines or --each".into(),
        }
    }

    fn keyword(&self) -> Option<String> {
        Some(match self {
            Setting::Binary => r#"input="binary""#.into(),
            Setting::Encoding(name) => format!("encoding={name:?}"),
            Setting::Each => r#"by="each""#.into(),
            Setting::NotByLines => r#"by="each" or by="whole""#.into(),
            Setting::Header => "header=True".into(),
            Setting::Limit(limit) => format!("max_{}", name_of(*limit)),
            Setting::Lossy => "lossy=True".into(),
            Setting::Newlines(how) => format!("newlines={how:?}"),
            Setting::Skip(count) => format!("skip={count}"),
            Setting::SkipBlank => "skip_blank=True".into(),
            Setting::Streaming => r#"by="lines" or by="each""#.into(),
            Setting::JsonLines | Setting::Partial => return None,
        })
    }
}

fn name_of(limit: Limit) -> &'static str {
    match limit {
        Limit::Steps => "steps",
        Limit::Depth => "depth",
        Limit::Memory => "memory",
    }
}
