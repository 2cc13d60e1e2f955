//! A canvas as SVG.

use std::fmt::{self, Display, Formatter};

use super::canvas::{Canvas, DASHES, Element, Font, Style, WHITE, Xy};

/// A whole document on a white ground.
pub(super) fn document(canvas: &Canvas, [width, height]: Xy) -> String {
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}" font-family="Helvetica, Arial, sans-serif" stroke-linejoin="round" stroke-linecap="round">
<rect width="100%" height="100%" rx="10" fill="{WHITE}"/>
{canvas}</svg>
"#
    )
}

impl Display for Canvas {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|element| writeln!(f, "{element}"))
    }
}

impl Display for Element {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Shape(outlines, closed, style) => {
                f.write_str(r#"<path d=""#)?;
                for outline in outlines {
                    for (index, [x, y]) in outline.iter().enumerate() {
                        write!(f, "{}{x} {y}", if index == 0 { 'M' } else { ' ' })?;
                    }
                    f.write_str(if *closed { "Z" } else { "" })?;
                }
                write!(f, r#"" {style}/>"#)
            }
            Self::Circle([x, y], radius, style) => {
                write!(f, r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" {style}/>"#)
            }
            Self::Text([x, y], text, Font { size, colour, weight, anchor }) => write!(
                f,
                r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" font-weight="{weight}" fill="{colour}" text-anchor="{anchor}">{}</text>"#,
                escape(text)
            ),
            Self::Inset([x, y], [width, height], inner) => {
                let frame =
                    format!(r#"x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}""#);
                write!(f, "<svg {frame}>\n{inner}</svg>")
            }
        }
    }
}

/// As attributes.
impl Display for Style {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Self { width, opacity, .. } = self;
        let [fill, stroke] = [self.fill, self.stroke].map(|colour| colour.unwrap_or("none"));
        write!(
            f,
            r#"fill="{fill}" stroke="{stroke}" stroke-width="{width}" opacity="{opacity:.2}""#
        )?;
        let [dash, gap] = DASHES;
        if self.dashed { write!(f, r#" stroke-dasharray="{dash} {gap}""#) } else { Ok(()) }
    }
}

/// Makes any text safe as the content of an XML or HTML element or attribute.
pub(crate) fn escape(text: &str) -> String {
    let mut safe = String::new();
    for c in text.chars() {
        match c {
            '<' | '>' | '&' | '"' | '\'' | '\n' => safe += &format!("&#{};", u32::from(c)),
            // XML cannot hold these, even escaped.
            '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => safe.push(' '),
            _ => safe.push(c),
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_in_text_is_inert() {
        assert_eq!(escape("<b a='&'>\u{1}"), "&#60;b a=&#39;&#38;&#39;&#62; ");
    }
}
