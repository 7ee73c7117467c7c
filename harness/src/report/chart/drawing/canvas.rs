//! A plotters backend that writes SVG. Unlike the stock one it lets a curve sit in a group that the
//! page can hide, and keeps text apart so that it can also be drawn as outlines.

use std::cell::RefCell;
use std::convert::Infallible;

use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
    FontTransform,
};

use super::element::{Element, Label};
use super::lettering;

/// How far the baseline lies below the top, the middle and the bottom of a line of text, as shares of its size.
const BASELINES: [f64; 3] = [0.8, 0.35, -0.2];

#[derive(Clone, Copy)]
pub(crate) struct Canvas<'a> {
    pub size: (u32, u32),
    pub elements: &'a RefCell<Vec<Element>>,
}

type Drawn = Result<(), DrawingErrorKind<Infallible>>;

fn paint(colour: BackendColor) -> String {
    let (red, green, blue) = colour.rgb;
    format!("#{red:02x}{green:02x}{blue:02x}")
}

impl Canvas<'_> {
    pub fn markup(&self, markup: String) {
        self.elements.borrow_mut().push(Element::Markup(markup));
    }

    /// Markup that only the page has.
    pub fn interaction(&self, markup: String) {
        self.elements.borrow_mut().push(Element::Interaction(markup));
    }

    fn shape(
        &self,
        points: impl IntoIterator<Item = BackendCoord>,
        style: &impl BackendStyle,
        is_filled: bool,
    ) -> Drawn {
        let points =
            points.into_iter().map(|(x, y)| format!("{x},{y}")).collect::<Vec<_>>().join(" ");
        let (colour, width) = (paint(style.color()), style.stroke_width());
        if style.color().alpha > 0.0 && !points.is_empty() {
            self.markup(if is_filled {
                format!("<polygon points=\"{points}\" fill=\"{colour}\"/>")
            } else {
                format!("<polyline points=\"{points}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"/>")
            });
        }
        Ok(())
    }
}

impl DrawingBackend for Canvas<'_> {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.size
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, colour: BackendColor) -> Drawn {
        self.draw_rect((x, y), (x + 1, y + 1), &colour, true)
    }

    fn draw_line<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
    ) -> Drawn {
        self.shape([from, to], style, false)
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
        fill: bool,
    ) -> Drawn {
        self.shape([from, (to.0, from.1), to, (from.0, to.1), from], style, fill)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Drawn {
        self.shape(path, style, false)
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        corners: I,
        style: &S,
    ) -> Drawn {
        self.shape(corners, style, true)
    }

    fn draw_text<T: BackendTextStyle>(&mut self, text: &str, style: &T, at: BackendCoord) -> Drawn {
        let share_left = match style.anchor().h_pos {
            HPos::Left => 0.0,
            HPos::Center => 0.5,
            HPos::Right => 1.0,
        };
        let baseline = match style.anchor().v_pos {
            VPos::Top => BASELINES[0],
            VPos::Center => BASELINES[1],
            VPos::Bottom => BASELINES[2],
        };
        let is_upright = matches!(style.transform(), FontTransform::None);
        let label = Label {
            text: text.into(),
            at,
            size: style.size(),
            share_left,
            baseline: baseline * style.size(),
            is_upright,
        };
        self.elements.borrow_mut().push(Element::Label(label));
        Ok(())
    }

    fn estimate_text_size<T: BackendTextStyle>(
        &self,
        text: &str,
        style: &T,
    ) -> Result<(u32, u32), DrawingErrorKind<Infallible>> {
        Ok((lettering::width(text, style.size()) as u32, style.size() as u32))
    }
}
