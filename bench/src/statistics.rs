//! Summaries of times that a few slow runs do not upset.

fn quantile(samples: &[f64], fraction: f64) -> Option<f64> {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    let place = sorted.len().checked_sub(1)? as f64 * fraction;
    let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    Some(below + (above - below) * place.fract())
}

pub fn median(samples: &[f64]) -> Option<f64> {
    quantile(samples, 0.5)
}

/// The distance between the quartiles, as a share of the median.
pub fn spread(samples: &[f64]) -> Option<f64> {
    let median = median(samples).filter(|&median| median > 0.0 && samples.len() > 1)?;
    Some((quantile(samples, 0.75)? - quantile(samples, 0.25)?) / median)
}

/// Whether there are enough samples to know their median to about one percent.
pub fn has_settled(samples: &[f64]) -> bool {
    samples.len() >= 5 && spread(samples).is_none_or(|spread| spread / (samples.len() as f64).sqrt() < 0.01)
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}
