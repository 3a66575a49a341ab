//! A spec's text as a coloured listing for the page.

use super::text::escape;

use crate::syntax::lexer::{Token, tokens};

/// One `<li>` for each line. Their text is exactly the spec's, so that the page's script can count columns.
pub fn listing(text: &str) -> String {
    let mut pieces = Vec::new();
    let mut at = 0;
    let lexemes = tokens(text).unwrap_or_default();
    for &(start, token, end) in &lexemes {
        // The lexer passes over only blanks and comments.
        pieces.push((Some("comment"), &text[at..start]));
        let class = match token {
            Token::Fixed(word) if word.starts_with(char::is_alphabetic) => Some("keyword"),
            Token::Number(_) => Some("number"),
            _ => None,
        };
        pieces.push((class, &text[start..end]));
        at = end;
    }
    let rest = &text[at..];
    let class = (!lexemes.is_empty()).then_some("comment");
    pieces.push((class, rest.strip_suffix('\n').unwrap_or(rest)));

    let mut markup = "<li>".to_owned();
    for (class, piece) in pieces {
        let lines = piece.split('\n').map(|line| match class {
            Some(class) if !line.trim().is_empty() => {
                format!(r#"<span class="{class}">{}</span>"#, escape(line))
            }
            _ => escape(line),
        });
        markup += &lines.collect::<Vec<_>>().join("</li><li>");
    }
    markup + "</li>"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colours_end_with_their_lines_and_text_stays_text() {
        assert_eq!(
            listing("await x < 1 /* <b>\n*/\n"),
            "<li><span class=\"keyword\">await</span> x &lt; <span class=\"number\">1</span>\
             <span class=\"comment\"> /* &lt;b&gt;</span></li><li><span class=\"comment\">*/</span></li>"
        );
    }
}
