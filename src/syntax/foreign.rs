//! Cures for arrays, sequences and sets that are written as in C, Promela or TLA+.
//!
//! Much of such a type reads as the start of a range, so the parser stops well after the mistake. These cures look at
//! the whole declaration.

const ARRAY: &str = "an array is declared as `var a: array 0..3 of int;`";
const C_TYPES: [&str; 7] = ["bit", "bool", "byte", "int", "nat", "real", "short"];

/// `before` and `after` are the tokens of the file on either side of the place where the parser stopped.
pub fn cure<'a>(
    before: impl DoubleEndedIterator<Item = &'a str>,
    after: impl Iterator<Item = &'a str>,
) -> Option<&'static str> {
    let mut read: Vec<&str> = before
        .rev()
        .take_while(|word| ![";", "{", "}"].contains(word))
        .collect();
    read.reverse();
    let mut after = after.peekable();
    let found = after.peek().copied().unwrap_or_default();
    let rest: Vec<&str> = after.take_while(|word| *word != ";").collect();
    value(&read, &rest).or_else(|| declaration(&read, found, &rest))
}

fn value(read: &[&str], rest: &[&str]) -> Option<&'static str> {
    if rest.windows(2).any(|pair| pair == ["|", "->"]) {
        return Some("the array whose element `j` is `e` is written `[j in 0..3 :: e]`");
    }
    read.last()
        .filter(|word| ["=", ":=", "==", "!=", "+", "in"].contains(word))?;
    Some(match rest {
        ["{", ..] => "an array is written `[a, b]`, and a set `set(a, b)`",
        ["<", "<", ..] => "a sequence is written `seq(a, b)`",
        ["[]", ..] => "an empty sequence is written `seq()`, and an empty set `set()`",
        _ => return None,
    })
}

fn declaration(read: &[&str], found: &str, rest: &[&str]) -> Option<&'static str> {
    let whole = [read, rest].concat();
    let written = match whole[..] {
        ["chan", _, "=", ..] => {
            return Some(
                "a channel is a sequence, `var c: seq of int = seq();`, used inside `atomic`",
            );
        }
        [ty, _, "[" | "[]", ..] if C_TYPES.contains(&ty) => return Some(ARRAY),
        ["var" | "signal", _, "\\" | "in" | "∈", ..] if whole.contains(&"->") => {
            return Some(ARRAY);
        }
        ["type", _, "=", ..] => read.get(3..)?,
        ["var" | "signal" | "const" | "observable", ..] => read.get(2..)?,
        // A parameter, or a field.
        _ => {
            let is_array =
                |three: &[&str]| matches!(three, [":", ty, "[" | "[]"] if C_TYPES.contains(ty));
            return [read, &[found]]
                .concat()
                .windows(3)
                .any(is_array)
                .then_some(ARRAY);
        }
    };
    let has = |word: &str| written.contains(&word) || found == word;
    // What is wrong in an initialiser or a `where` clause is no matter of types.
    if written
        .iter()
        .any(|word| ["=", ":=", "where"].contains(word))
    {
        return None;
    }
    let lacks_of = |word| written.contains(&word) && !written.contains(&"of");
    Some(match found {
        _ if has("Seq") || lacks_of("seq") => "a sequence is declared as `var s: seq of int;`",
        _ if has("SUBSET") || lacks_of("set") => "a set is declared as `var s: set of 0..3;`",
        "," if lacks_of("array") && !has("[") && !has("<") => {
            "an array of arrays is written `array 0..1 of array 0..2 of int`"
        }
        _ if has("[") || has("[]") || lacks_of("array") => ARRAY,
        _ if written.ends_with(&["array", "of"]) => ARRAY,
        _ => return None,
    })
}
