//! What a machine runs on.

use rulemill_compiler::InputKind;
use rulemill_vm::Borrowed;

use crate::value::Form;
use crate::{OwnedValue, Value};

/// Text, bytes or a block. `&str`, `&[u8]`, `&OwnedValue` and their like convert to it.
#[derive(Clone, Copy, Debug)]
pub struct Input<'a>(pub(super) Given<'a>);

#[derive(Clone, Copy, Debug)]
pub(super) enum Given<'a> {
    Borrowed(Borrowed<'a>),
    Owned(&'a OwnedValue),
}

impl<'a> Input<'a> {
    #[inline]
    pub(crate) fn borrowing(input: Borrowed<'a>) -> Input<'a> {
        Input(Given::Borrowed(input))
    }

    /// The text or the bytes, if they are of this kind.
    #[inline]
    pub(super) fn borrowed(self, kind: Option<InputKind>) -> Option<Borrowed<'a>> {
        match (self.0, kind) {
            (Given::Borrowed(text @ Borrowed::Text(_)), Some(InputKind::Text)) => Some(text),
            (Given::Borrowed(bytes @ Borrowed::Bytes(_)), Some(InputKind::Binary)) => Some(bytes),
            _ => None,
        }
    }

    pub(super) fn size(self) -> usize {
        match self.0 {
            Given::Borrowed(borrowed) => borrowed.bytes().len(),
            Given::Owned(value) => value.size(),
        }
    }

    pub(super) fn to_owned(self) -> OwnedValue {
        match self.0 {
            Given::Borrowed(borrowed) => Value::part(borrowed, 0..borrowed.bytes().len()).into(),
            Given::Owned(value) => value.clone(),
        }
    }
}

impl<'a> From<&'a str> for Input<'a> {
    #[inline]
    fn from(text: &'a str) -> Input<'a> {
        Input(Given::Borrowed(Borrowed::Text(text)))
    }
}

impl<'a> From<&'a [u8]> for Input<'a> {
    #[inline]
    fn from(bytes: &'a [u8]) -> Input<'a> {
        Input(Given::Borrowed(Borrowed::Bytes(bytes)))
    }
}

impl<'a> From<&'a String> for Input<'a> {
    fn from(text: &'a String) -> Input<'a> {
        text.as_str().into()
    }
}

impl<'a> From<&'a Vec<u8>> for Input<'a> {
    fn from(bytes: &'a Vec<u8>) -> Input<'a> {
        bytes.as_slice().into()
    }
}

impl<'a, const LENGTH: usize> From<&'a [u8; LENGTH]> for Input<'a> {
    fn from(bytes: &'a [u8; LENGTH]) -> Input<'a> {
        bytes.as_slice().into()
    }
}

impl<'a> From<&'a OwnedValue> for Input<'a> {
    fn from(value: &'a OwnedValue) -> Input<'a> {
        match value.as_value().0 {
            Form::Text(text) => text.into(),
            Form::Bytes(bytes) => bytes.into(),
            _ => Input(Given::Owned(value)),
        }
    }
}
