//! Building a skeleton in one pass, with a stack of the open blocks.
//!
//! Most words of the language are also names, so a word's role comes from its neighbours. Broken
//! text is contained: a closer ends the blocks inside its own, and a declaration ends those that
//! cannot hold it.

use super::{Block, Kind, Piece, Role, Skeleton};
use crate::source::Span;
use crate::syntax::lexer::{Lexeme, Token};
use crate::syntax::words::RESERVED;

const FILE_DECLARATIONS: &[&str] = &[
    "const",
    "law",
    "object",
    "observable",
    "pred",
    "property",
    "refinement",
    "system",
    "type",
];
const MEMBER_DECLARATIONS: &[&str] = &[
    "behaviour",
    "continuous",
    "def",
    "invariant",
    "operation",
    "procedure",
    "process",
    "signal",
];
/// Keywords only after an operand.
const INFIX_WORDS: &[&str] = &[
    "call", "elif", "extends", "in", "limit", "of", "refines", "where",
];
/// Keywords that start a statement and take an expression.
const PREFIX_WORDS: &[&str] = &["delay", "every", "return", "within"];
/// How many unclosed blocks one token may end. It keeps the pass linear.
const REACH: usize = 16;

/// An open block.
#[derive(Default)]
struct Frame {
    block: usize,
    /// `None` between items.
    item: Option<usize>,
    /// The `?`s that wait for their `:`.
    questions: usize,
    /// The operators of the sum so far, which a `..` would make a bound.
    arithmetic: Vec<usize>,
    in_upper_bound: bool,
    in_term: bool,
}

struct Builder<'a, 'text> {
    tokens: &'a [Lexeme<'text>],
    source: &'text str,
    skeleton: Skeleton<'text>,
    frame: Frame,
    outer: Vec<Frame>,
}

pub fn build<'text>(tokens: &[Lexeme<'text>], source: &'text str) -> Skeleton<'text> {
    let file = Block {
        kind: Kind::File,
        parent: 0,
        depth: 0,
        opener: None,
        closer: None,
    };
    let mut builder = Builder {
        tokens,
        source,
        skeleton: Skeleton {
            pieces: Vec::with_capacity(tokens.len()),
            blocks: vec![file],
        },
        frame: Frame::default(),
        outer: Vec::new(),
    };
    (0..tokens.len()).for_each(|at| builder.add(at));
    builder.leave(builder.outer.len());
    builder.skeleton
}

impl<'text> Builder<'_, 'text> {
    fn text(&self, at: usize) -> &'text str {
        match self.tokens.get(at) {
            Some(&(_, Token::Fixed(usual), _)) => usual,
            Some(&(start, _, end)) => &self.source[start..end],
            None => "",
        }
    }

    fn is_word(&self, at: usize) -> bool {
        self.text(at)
            .starts_with(|first| first == '_' || unicode_ident::is_xid_start(first))
    }

    /// Whether the token is a word that cannot continue an operand before it.
    fn is_plain_name(&self, at: usize) -> bool {
        let text = self.text(at);
        self.is_word(at) && !RESERVED.contains(&text) && !INFIX_WORDS.contains(&text)
    }

    fn kind(&self) -> Kind {
        self.skeleton.blocks[self.frame.block].kind
    }

    fn previous(&self) -> &'text str {
        self.skeleton.pieces.last().map_or("", |piece| piece.text)
    }

    fn follows_operand(&self) -> bool {
        self.frame.item.is_some() && self.skeleton.pieces.last().is_some_and(Piece::ends_operand)
    }

    /// The first word of the present item.
    fn head(&self) -> &'text str {
        self.frame.item.map_or("", |item| self.text(item))
    }

    fn add(&mut self, at: usize) {
        self.recover(at);
        let role = self.role(at);
        let item = match role {
            Role::Divider => *self.frame.item.insert(at),
            Role::Closer => at,
            _ => *self.frame.item.get_or_insert(at),
        };
        let (start, _, end) = self.tokens[at];
        self.skeleton.pieces.push(Piece {
            text: self.text(at),
            span: Span::new(start, end),
            role,
            block: self.frame.block,
            item,
            last: at,
        });
        self.skeleton.pieces[item].last = at;
        self.track_bounds(at);
        match role {
            Role::Opener(_) => self.enter(at),
            Role::Closer => self.close(at),
            _ if self.ends_item(at) => self.end_item(),
            _ => self.frame.in_term |= self.kind() == Kind::File && self.head() == "pred",
        }
    }

    /// Ends the blocks and the item that cannot hold this token.
    fn recover(&mut self, at: usize) {
        let text = self.text(at);
        let declares = self.is_plain_name(at + 1) && self.previous() != "fair";
        match text {
            ")" => self.leave_to(|kind| kind == Kind::Parentheses, Kind::is_bracket),
            "]" => self.leave_to(|kind| kind == Kind::Index, Kind::is_bracket),
            "}" => self.leave_to(is_brace, |_| true),
            "fi" | "then" | "else" => {
                self.leave_to(|kind| kind == Kind::Choice, |kind| !is_brace(kind))
            }
            "od" => self.leave_to(|kind| kind == Kind::Loop, |kind| !is_brace(kind)),
            "{" | "->" | "do" => self.leave_to(|kind| !kind.is_bracket(), |_| true),
            ";" if !self.frame.in_term || self.tokens[at].1 == Token::EndOfPred => {
                self.leave_to(|kind| !kind.is_bracket(), |_| true)
            }
            "var" if declares && !self.kind().is_bracket() => self.end_item(),
            _ if declares && FILE_DECLARATIONS.contains(&text) => {
                self.leave(self.outer.len());
                self.end_item();
            }
            _ if declares && MEMBER_DECLARATIONS.contains(&text) => {
                self.leave_to(|kind| matches!(kind, Kind::File | Kind::Members), |_| true);
                self.end_item();
            }
            _ => {}
        }
    }

    /// Ends the blocks inside the nearest that is `wanted`, if there is one and all of them are
    /// `passable`.
    fn leave_to(&mut self, wanted: impl Fn(Kind) -> bool, passable: impl Fn(Kind) -> bool) {
        let frames = std::iter::once(&self.frame).chain(self.outer.iter().rev());
        let found = frames
            .map(|frame| self.skeleton.blocks[frame.block].kind)
            .take(REACH)
            .enumerate()
            .find(|&(_, kind)| wanted(kind) || !passable(kind));
        if let Some((count, kind)) = found
            && wanted(kind)
        {
            self.leave(count);
        }
    }

    fn leave(&mut self, count: usize) {
        for frame in self.outer.drain(self.outer.len() - count..).rev() {
            if let Some(item) = frame.item {
                self.skeleton.pieces[item].last = self.skeleton.pieces.len() - 1;
            }
            self.frame = frame;
        }
    }

    fn role(&mut self, at: usize) -> Role {
        let kind = self.kind();
        let text = self.text(at);
        match text {
            "(" | "[" | "{" | "if" | "do" => Role::Opener(self.skeleton.blocks.len()),
            ")" if kind == Kind::Parentheses => Role::Closer,
            "]" if kind == Kind::Index => Role::Closer,
            "}" if is_brace(kind) => Role::Closer,
            "fi" if kind == Kind::Choice => Role::Closer,
            "od" if kind == Kind::Loop => Role::Closer,
            "then" | "else" if kind == Kind::Choice => Role::Divider,
            "elif" if kind == Kind::Choice && self.tokens[at].1 == Token::Fixed("elif") => {
                Role::Divider
            }
            "[]" if matches!(kind, Kind::Choice | Kind::Loop) => Role::Divider,
            "true" | "false" | "skip" | "∞" => Role::Literal,
            "." | ".." | "@" => Role::Tight,
            "!" => Role::Prefix,
            "-" if !self.follows_operand() => Role::Prefix,
            "?" => {
                self.frame.questions += 1;
                Role::Infix
            }
            ":" if self.frame.questions > 0 => {
                self.frame.questions -= 1;
                Role::Infix
            }
            ";" if self.frame.in_term && self.tokens[at].1 != Token::EndOfPred => Role::Infix,
            ";" | ":" | "," => Role::Separator,
            _ if self.is_word(at) && self.is_keyword(at) => Role::Keyword,
            _ if self.is_word(at) => Role::Name,
            _ if text.starts_with(|first: char| first.is_ascii_digit() || first == '"') => {
                Role::Literal
            }
            _ => Role::Infix,
        }
    }

    /// Whether the word, with any indices and fields after it, is the target of an assignment.
    fn is_assigned(&self, at: usize) -> bool {
        match self.text(at + 1) {
            ":=" => true,
            "[" => (at + 2..self.tokens.len())
                .map(|later| self.text(later))
                .find(|text| matches!(*text, ":=" | ";" | "}") || RESERVED.contains(text))
                .is_some_and(|text| text == ":="),
            _ => false,
        }
    }

    fn is_keyword(&self, at: usize) -> bool {
        let text = self.text(at);
        let starts_item = self.frame.item.is_none();
        if RESERVED.contains(&text) {
            true
        } else if self.follows_operand() {
            INFIX_WORDS.contains(&text)
        } else if starts_item && matches!(self.kind(), Kind::File | Kind::Members) {
            true
        } else if starts_item && self.kind().holds_statements() && PREFIX_WORDS.contains(&text) {
            !self.is_assigned(at) && !matches!(self.text(at + 1), ":" | ".")
        } else {
            match text {
                "count" | "sum" | "min" | "max" => matches!(self.tokens[at].1, Token::Fixed(_)),
                "var" | "for" | "choose" if starts_item || self.kind().is_bracket() => {
                    self.is_word(at + 1)
                }
                "fair" | "process" => matches!(self.previous(), "strongly" | "fair"),
                _ => false,
            }
        }
    }

    /// Makes the arithmetic on both sides of a `..` tight.
    fn track_bounds(&mut self, at: usize) {
        let pieces = &mut self.skeleton.pieces;
        let frame = &mut self.frame;
        match (pieces[at].role, pieces[at].text) {
            (Role::Infix, "+" | "-" | "*" | "/" | "%") => frame.arithmetic.push(at),
            (Role::Tight, "..") => frame.in_upper_bound = true,
            (Role::Name | Role::Literal | Role::Prefix | Role::Tight, _) | (_, "(" | "[") => {}
            _ => {
                frame.arithmetic.clear();
                frame.in_upper_bound = false;
            }
        }
        if frame.in_upper_bound {
            for operator in frame.arithmetic.drain(..) {
                pieces[operator].role = Role::Tight;
            }
        }
    }

    fn enter(&mut self, at: usize) {
        let kind = match (self.text(at), self.head()) {
            ("(", _) => Kind::Parentheses,
            ("[", _) => Kind::Index,
            ("if", _) => Kind::Choice,
            ("do", _) => Kind::Loop,
            (_, "system" | "object" | "refinement") => Kind::Members,
            (_, "law" | "behaviour" | "relation" | "property") => Kind::Term,
            (_, "process" | "procedure" | "operation" | "fair" | "strongly") => Kind::Statements,
            _ => match self.text(at.wrapping_sub(1)) {
                "=" => Kind::Enumeration,
                "record" => Kind::Record,
                _ => Kind::Statements,
            },
        };
        // A guard comes next, unless this is the `do` of a `while`, a `for` or the like.
        let is_guarded =
            kind == Kind::Choice || (kind == Kind::Loop && self.frame.item == Some(at));
        let item = match kind.is_bracket() {
            true => self.frame.item,
            false => is_guarded.then_some(at),
        };
        let inner = Frame {
            block: self.skeleton.blocks.len(),
            item,
            in_term: kind == Kind::Term || (kind.is_bracket() && self.frame.in_term),
            ..Frame::default()
        };
        self.skeleton.blocks.push(Block {
            kind,
            parent: self.frame.block,
            depth: self.outer.len() + 1,
            opener: Some(at),
            closer: None,
        });
        self.outer.push(std::mem::replace(&mut self.frame, inner));
    }

    fn close(&mut self, at: usize) {
        let kind = self.kind();
        self.skeleton.blocks[self.frame.block].closer = Some(at);
        self.leave(1);
        self.skeleton.pieces[at].item = self.frame.item.unwrap_or(at);
        let in_declarations = matches!(self.kind(), Kind::File | Kind::Members);
        if is_brace(kind) && in_declarations && !matches!(self.text(at + 1), ";" | "=") {
            self.end_item();
        }
    }

    fn ends_item(&self, at: usize) -> bool {
        let kind = self.kind();
        let piece = &self.skeleton.pieces[at];
        match (piece.role, piece.text) {
            (Role::Separator, ";") | (Role::Divider, "then" | "else") => true,
            (Role::Infix, "->") => kind.holds_statements(),
            (Role::Separator, ",") => matches!(kind, Kind::Enumeration | Kind::Record),
            // A label.
            (Role::Separator, ":") => kind.holds_statements() && piece.item + 1 == at,
            _ => false,
        }
    }

    fn end_item(&mut self) {
        self.frame = Frame {
            block: self.frame.block,
            in_term: self.kind() == Kind::Term,
            ..Frame::default()
        };
    }
}

fn is_brace(kind: Kind) -> bool {
    matches!(
        kind,
        Kind::Members | Kind::Statements | Kind::Term | Kind::Enumeration | Kind::Record
    )
}
