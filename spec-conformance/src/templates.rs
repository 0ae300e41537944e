pub(crate) fn check(_: &crate::Case, _: crate::Mode) -> Result<(), String> { Ok(()) }
