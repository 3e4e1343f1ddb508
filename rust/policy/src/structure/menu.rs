//! What one detail would cost for each date of the next campaign.

use crate::belief::Belief;
use crate::rule::{Choice, Outlook, Rule, WORTHWHILE};

/// The choices at one belief. They stay good while the detail is left and nothing is learnt of it.
pub(super) struct Menu {
    pub belief: Belief,
    pub outlook: Outlook,
    /// Each with the part of its value that follows the group's prices.
    choices: Vec<(Choice, f64)>,
}

/// One detail's part in a campaign.
#[derive(Clone, Copy)]
pub(super) struct Part {
    /// From now on, less the surcharge for that campaign.
    pub value: f64,
    /// Its next work, which may come after that campaign.
    pub choice: Choice,
}

/// By the date of the next campaign; the last entry is for none.
pub(super) type Parts = Vec<Part>;

impl Rule {
    /// Whether the tracked sum is the cost of exposure, which a group may rescale.
    pub(super) fn responds(&self) -> bool {
        self.terms.tracked.is_some() && self.terms.lifetime_limit.is_none()
    }

    pub(super) fn menu(&self, belief: Belief) -> Menu {
        let (bank, outlook) = (&self.bank, self.outlook(&belief));
        let mut dates: Vec<usize> = self.open_after(belief.date).collect();
        let mut choices = Vec::new();
        if belief.lost && !dates.is_empty() {
            dates.truncate(1);
        } else {
            choices.push(self.wait(&belief, &outlook, None));
        }
        let (mut best, mut allowed) = (choices.first().map_or(f64::INFINITY, |c| c.value), false);
        for &date in dates.iter().rev() {
            let plans = &self.plans[belief.generation][date];
            let keeps = self.wait(&belief, &outlook, Some(date)).usage <= 1.0 || date == dates[0];
            let unmet = choices.iter().all(|choice| choice.usage > 1.0);
            let known = choices.len();
            if !keeps || (plans.is_empty() && !allowed && unmet) {
                choices.push(self.unplanned(&belief, &outlook, date));
            } else if self.responds() {
                choices.extend(self.priced((&belief, &outlook), date, plans, f64::INFINITY));
            } else {
                // Early work is of use only if sharing a campaign makes it the cheaper.
                choices.extend(self.best_at(
                    (&belief, &outlook),
                    date,
                    best + self.surcharge(date),
                ));
            }
            best = choices[known..].iter().fold(best, |best, choice| best.min(choice.value));
            allowed |= keeps;
        }
        let exposure = |choice: &Choice| {
            let later =
                choice.date.zip(choice.plan).filter(|_| self.responds()).map(|(date, k)| {
                    let tracked = &self.plans[belief.generation][date][k].tracked;
                    belief.mean(bank.first_in_service(belief.generation, date), tracked)
                });
            outlook.cost[bank.edge(choice.date)] + later.unwrap_or(0.0)
        };
        let choices = choices.iter().map(|choice| (*choice, exposure(choice))).collect();
        Menu { belief, outlook, choices }
    }

    /// The best part in each campaign after the date `now`, with the group's prices times `factor`.
    pub(super) fn parts(&self, menu: &Menu, now: usize, factor: f64) -> Parts {
        let (dates, past) = (self.bank.dates(), menu.outlook.cost[self.bank.edge(Some(now))]);
        let idle = self.wait(&menu.belief, &menu.outlook, None);
        let mut parts = vec![Part { value: f64::INFINITY, choice: idle }; dates + 1];
        for &(choice, exposure) in &menu.choices {
            let value = choice.value - past + (factor - 1.0) * (exposure - past);
            let part = &mut parts[choice.date.unwrap_or(dates)];
            if value < part.value {
                *part = Part { value, choice };
            }
        }
        let mut later = parts[dates];
        for date in (now..dates).rev() {
            let own = parts[date];
            let shared = Part { value: own.value - self.surcharge(date), ..own };
            parts[date] = if shared.value < WORTHWHILE * later.value { shared } else { later };
            later = if own.value < WORTHWHILE * later.value { own } else { later };
        }
        parts
    }
}
