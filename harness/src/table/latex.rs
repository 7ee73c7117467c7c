//! Users' text in LaTeX, with no package beyond its kernel.

use super::escape::line;

/// Each character with the mathematical symbol that prints it.
const SYMBOLS: &str = r"α\alpha β\beta γ\gamma δ\delta ε\varepsilon ϵ\epsilon ζ\zeta η\eta θ\theta ι\iota κ\kappa
    λ\lambda μ\mu µ\mu ν\nu ξ\xi οo π\pi ρ\rho σ\sigma ς\varsigma τ\tau υ\upsilon φ\varphi ϕ\phi χ\chi ψ\psi ω\omega
    Α\mathrm{A} Β\mathrm{B} Γ\Gamma Δ\Delta ∆\Delta Ε\mathrm{E} Ζ\mathrm{Z} Η\mathrm{H} Θ\Theta Ι\mathrm{I} Κ\mathrm{K}
    Λ\Lambda Μ\mathrm{M} Ν\mathrm{N} Ξ\Xi Ο\mathrm{O} Π\Pi Ρ\mathrm{P} Σ\Sigma Τ\mathrm{T} Υ\Upsilon Φ\Phi Χ\mathrm{X}
    Ψ\Psi Ω\Omega ×\times ÷\div ±\pm ∓\mp −- ·\cdot ⋅\cdot ≤\leq ≥\geq ≠\neq ≈\approx ∼\sim ≡\equiv ∝\propto ∞\infty
    √\surd ∂\partial ∇\nabla ∑\Sigma ∈\in ℓ\ell ′' ″'' ‖\| →\rightarrow ←\leftarrow ↑\uparrow ↓\downarrow
    ↔\leftrightarrow ⇒\Rightarrow ★\star ∗\ast";

/// Characters with the commands or ligatures that print them in text.
const IN_TEXT: [(char, &str); 15] = [
    ('\\', r"\textbackslash{}"),
    ('~', r"\textasciitilde{}"),
    ('^', r"\textasciicircum{}"),
    ('<', r"\textless{}"),
    ('>', r"\textgreater{}"),
    ('|', r"\textbar{}"),
    ('–', "--{}"),
    ('—', "---{}"),
    ('‘', "`{}"),
    ('’', "'{}"),
    ('“', "``{}"),
    ('”', "''{}"),
    ('…', r"\dots{}"),
    ('†', r"\dag{}"),
    ('‡', r"\ddag{}"),
];

const PLAIN_SCRIPTS: &str = "0123456789+-=()";
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾";
const SUBSCRIPTS: &str = "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎";

/// Latin letters beyond Latin-1 that pdfLaTeX's usual fonts can put together.
const MORE_LATIN: &str = "ĀāĂăĆćČčĎďĒēĖėĚěĞğĪīİıŁłŃńŇňŌōŐőŒœŘřŚśŞşŠšŤťŪūŮůŰűŹźŻżŽž";

/// Those of Latin-1 that they cannot.
const NOT_LATIN: &str = "ðÐþÞ«»";

/// `None` if LaTeX has no way to print it.
fn spelled(character: char) -> Option<String> {
    // No symbol is ASCII, as nearly all of a table is.
    let symbols = if character.is_ascii() { "" } else { SYMBOLS };
    let symbol = symbols.split_whitespace().find_map(|entry| entry.strip_prefix(character));
    let command = IN_TEXT.iter().find(|(known, _)| *known == character);
    Some(match (character, symbol, command) {
        (_, Some(symbol), _) => format!(r"\ensuremath{{{{{symbol}}}}}"),
        (_, _, Some((_, command))) => command.to_string(),
        ('&' | '%' | '$' | '#' | '_' | '{' | '}', ..) => format!(r"\{character}"),
        ('[' | ']' | '*', ..) => format!("{{{character}}}"),
        (' '..='ÿ', ..) if !NOT_LATIN.contains(character) => character.into(),
        _ if MORE_LATIN.contains(character) => character.into(),
        _ => return None,
    })
}

/// `^` or `_` for a raised or lowered character, and the plain one.
fn script(character: char) -> Option<(char, char)> {
    let plain =
        |all: &str| PLAIN_SCRIPTS.chars().nth(all.chars().position(|known| known == character)?);
    plain(SUPERSCRIPTS).map(|plain| ('^', plain)).or(plain(SUBSCRIPTS).map(|plain| ('_', plain)))
}

/// pdfLaTeX stops at a character that it does not know, so such a one is written as its code point.
pub(crate) fn latex(text: &str) -> String {
    let characters: Vec<char> = line(text).chars().collect();
    let level = |character: &char| script(*character).map(|(level, _)| level);
    let mut written = String::new();
    for run in characters.chunk_by(|a, b| level(a).is_some() && level(a) == level(b)) {
        written += &match level(&run[0]) {
            Some(level) => {
                let plain: String = run.iter().filter_map(|&one| Some(script(one)?.1)).collect();
                format!(r"\ensuremath{{{{}}{level}{{{plain}}}}}")
            }
            None => spelled(run[0]).unwrap_or_else(|| format!("U+{:04X}", u32::from(run[0]))),
        };
    }
    written
}

/// For a text that [`latex`] cannot write whole.
pub(crate) fn latex_warning(text: &str) -> Option<String> {
    let is_lacking =
        |&character: &char| script(character).is_none() && spelled(character).is_none();
    let lacking: String = line(text).chars().filter(is_lacking).collect();
    (!lacking.is_empty()).then(|| {
        format!(
            "LaTeX has no symbol for `{lacking}` in `{text}`, so that is written as U+XXXX; \
             --latex-labels passes labels on as they are"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symbols_become_latex_and_only_the_rest_is_warned_of() {
        assert_eq!(latex("λ=0.1"), r"\ensuremath{{\lambda}}=0.1");
        assert_eq!(
            latex("×10⁻³ x₁"),
            r"\ensuremath{{\times}}10\ensuremath{{}^{-3}} x\ensuremath{{}_{1}}"
        );
        assert_eq!(latex("Váša 5% 歩"), r"Váša 5\% U+6B69");
        assert!(latex_warning("λ ≤ 10⁻³ – Váša").is_none());
        assert!(latex_warning("a歩b").unwrap().contains("`歩`"));
    }
}
