// The highlighting, by the tokenizer that VS Code uses.

const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const wasm = readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"));
const grammar = new textmate.Registry({
  onigLib: oniguruma.loadWASM(wasm).then(() => oniguruma),
  loadGrammar: async () => require("../syntaxes/irv.tmLanguage.json"),
}).loadGrammar("source.irv");

// Each line has its coloured words between ‹ and ›.
async function check(...marked) {
  for (const expected of marked) {
    const line = expected.replace(/[‹›]/g, "");
    const parts = (await grammar).tokenizeLine(line, textmate.INITIAL).tokens.map((token) => {
      const text = line.slice(token.startIndex, token.endIndex);
      return token.scopes.length > 1 && /[a-z]/.test(text) ? `‹${text}›` : text;
    });
    assert.equal(parts.join(""), expected);
  }
}

test("keywords are coloured", () =>
  check(
    '‹import› ‹"lib/locks.irv"›; ‹// why›',
    "‹type› Node = ‹record› { next: ‹seq› ‹of› ‹int› };",
    "‹system› T ‹extends› S { ‹reachable› p(0)@‹critical› && !‹deadlocked›; }",
    "‹object› O { ‹local› n: ‹nat› = ‹self›; ‹operation› get(): ‹nat› { ‹return› n } }",
    "‹refinement› r: O ‹refines› P { ‹threads› 2 ‹call› get, put ‹limit› 3; }",
    "‹procedure› take(‹var› from: ‹nat›): ‹nat› { ‹return› -1 }",
    "‹for› j ‹in› Id ‹do› ‹if› a ‹then› ‹continue› ‹elif› !b ‹then› ‹break› ‹elif› c ‹then› ‹return› ‹fi› ‹od›",
    "‹choose› r ‹in› free ‹where› ‹size›(q) > 0 ‹do› ‹cas›(x, 0, ‹count› i, j ‹in› Id :: i < j) ‹od›",
    "‹continuous› h: ‹real›; ‹process› p { ‹every› 2 ‹do› ‹within› 1 ‹do› ‹delay› T ‹od› ‹od› }",
    "‹behaviour› b { ‹always›(‹rate›(h) == 1) && ‹dur›(h > 0) <= ‹len› / 2 }",
  ));

test("the same words are plain as names", () =>
  check(
    "‹var› break, continue, return, for, choose, elif, sum, count, size, seq, set: 0..9 = 0;",
    "delay := every; within[0] := rate + dur + continuous",
    "break := 1; continue := break; return[0] := for; ‹if› elif == count ‹then› elif := record ‹fi›",
  ));

test("a line separator ends a comment", () => check("‹// why›\u2028‹const› N = 1;"));
