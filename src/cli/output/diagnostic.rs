//! Messages, with the line that they are about and a caret.

use std::io::{IsTerminal, Write};

use annotate_snippets::{AnnotationKind, Group, Level as Kind, Renderer, Snippet, Title};

use super::{progress, stdout};
use crate::records::fault::{Advice, Diagnostic, Level, Place, escaped};

impl Diagnostic {
    pub fn render(&self, is_terminal: bool) -> String {
        let kind = match self.level {
            Level::Error => Kind::ERROR,
            Level::Mismatch => Kind::ERROR.with_name("no match"),
            Level::Warning => Kind::WARNING,
        };
        let main = match &self.place {
            Some(place) => group(place, kind.primary_title(place.heading(&self.message))),
            None => Group::with_title(kind.primary_title(escaped(&self.message))),
        };
        let notes = self.notes.iter().map(|note| Kind::NOTE.message(note));
        let advice = self.advice.iter().map(Advice::with_flag);
        let mut groups = vec![
            main.elements(notes)
                .elements(advice.map(|advice| Kind::HELP.message(advice))),
        ];
        if let Some((message, place)) = &self.related {
            groups.push(group(
                place,
                Kind::NOTE.secondary_title(place.heading(message)),
            ));
        }
        let has_colour =
            is_terminal && std::env::var_os("NO_COLOR").is_none_or(|setting| setting.is_empty());
        let renderer = if has_colour {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        renderer.term_width(1000).render(&groups)
    }

    /// Writes it to standard error, after the results that came before it.
    pub fn print(&self) {
        stdout::flush();
        self.print_now();
        self.further_errors.iter().for_each(Diagnostic::print_now);
    }

    pub(super) fn print_now(&self) {
        let mut stderr = std::io::stderr().lock();
        let text = self.render(stderr.is_terminal()) + "\n";
        // There is nowhere left to report a failure to write here.
        let _ = progress::aside(true, || stderr.write_all(text.as_bytes()));
    }
}

fn group<'a>(place: &'a Place, title: Title<'a>) -> Group<'a> {
    let snippet = Snippet::source(&place.excerpt)
        .line_start(place.line)
        .annotation(AnnotationKind::Primary.span(place.span.clone()));
    title.elements((!place.excerpt.is_empty()).then_some(snippet))
}
