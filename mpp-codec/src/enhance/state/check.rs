//! The rules that a state must keep, whoever made it.

use super::{Ace, Dndi, FieldError, ForwardGamma, Gamut, Skin, State, Table, Tcc, VERTICES};

/// Control points must not fall, and equal ones must have equal biases.
fn monotonic<T: Table>(field: &str, points: &[i32], biases: &[i32]) -> Result<(), FieldError> {
    for (at, pair) in points.windows(2).enumerate() {
        if pair[0] > pair[1] {
            return Err(T::fault(field, format!("must not fall, but {} is followed by {}", pair[0], pair[1])));
        } else if pair[0] == pair[1] && biases.get(at) != biases.get(at + 1) {
            return Err(T::fault(field, format!("has {} twice, with different biases", pair[0])));
        }
    }
    Ok(())
}

impl State {
    /// Says which field of a block that is on cannot be obeyed, if one cannot.
    pub fn check(&self) -> Result<(), FieldError> {
        if self.functions.deinterlace {
            self.dndi.check()?;
        }
        if self.functions.colour { self.check_colour() } else { Ok(()) }
    }

    fn check_colour(&self) -> Result<(), FieldError> {
        let Self { functions, iecp, gamut, vertices, .. } = self;
        if iecp.skin.std_enable {
            iecp.skin.check()?;
        }
        if iecp.ace.enable {
            let Ace { points, biases, .. } = &iecp.ace;
            monotonic::<Ace>("points", points, &[&points[..1], biases, &points[11..]].concat())?;
        }
        if iecp.tcc.enable {
            monotonic::<Tcc>("base_colors", &iecp.tcc.base_colors, &iecp.tcc.sat_factors)?;
        }
        if iecp.forward_gamma.enable {
            monotonic::<ForwardGamma>("points", &iecp.forward_gamma.points, &iecp.forward_gamma.biases)?;
        }
        if functions.expansion {
            monotonic::<Gamut>("gamma_points", &gamut.gamma_points, &gamut.gamma_biases)?;
            monotonic::<Gamut>("inv_gamma_points", &gamut.inv_gamma_points, &gamut.inv_gamma_biases)?;
        }
        if functions.compression && (vertices.len() != VERTICES || vertices.iter().any(|vertex| vertex.chroma == 0)) {
            return Err(FieldError {
                table: "VERTEX",
                field: "chroma".into(),
                fault: "must be above 0 for every hue".into(),
            });
        }
        Ok(())
    }
}

impl Dndi {
    fn check(&self) -> Result<(), FieldError> {
        let rules = [
            (self.progressive_dn, "progressive_dn", "must be 0 when de-interlacing"),
            (self.cadence_previous > Self::WEAVE_LATER, "cadence_previous", "must be 0, 1 or 2"),
            (self.cadence_current > Self::WEAVE_LATER, "cadence_current", "must be 0, 1 or 2"),
            (
                self.maximum_stmm - self.minimum_stmm != 1 << self.stmm_output_shift,
                "stmm_output_shift",
                "must be the binary logarithm of maximum_stmm less minimum_stmm",
            ),
        ];
        rules.into_iter().find(|rule| rule.0).map_or(Ok(()), |(_, field, fault)| Err(Self::fault(field, fault)))
    }
}

impl Skin {
    fn check(&self) -> Result<(), FieldError> {
        let curves: [(&str, &[i32], &[i32]); 7] = [
            ("y_points", &self.y_points, &[]),
            ("lower_points", &self.lower_points, &self.lower_biases),
            ("upper_points", &self.upper_points, &self.upper_biases),
            ("sat_points", &self.sat_points, &self.sat_biases),
            ("hue_points", &self.hue_points, &self.hue_biases),
            ("sat_points_dark", &self.sat_points_dark, &self.sat_biases_dark),
            ("hue_points_dark", &self.hue_points_dark, &self.hue_biases_dark),
        ];
        curves.into_iter().try_for_each(|(field, points, biases)| monotonic::<Self>(field, points, biases))
    }
}
