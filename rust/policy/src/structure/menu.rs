//! What one detail could do next, and what each choice would cost.

use std::sync::{Arc, Mutex};

use crate::belief::Belief;
use crate::course::Course;
use crate::rule::{Choice, Outlook, Rule, WORTHWHILE};

/// A member of a group keeps the plans that are best at any of these multiples of its prices.
const PRICE_FACTORS: [f64; 5] = [1.0, 0.1, 0.35, 3.0, 10.0];

/// One choice. In a group, `exposure` is the part of its value that is the group's risk.
pub(super) struct Entry {
    pub choice: Choice,
    pub exposure: f64,
    pub course: Course,
}

/// The choices at one belief. They stay good while the detail is left and nothing is learnt of it.
pub(super) struct Menu {
    pub belief: Belief,
    pub outlook: Outlook,
    pub entries: Vec<Entry>,
    /// By the date of a repair.
    renewals: Mutex<Vec<(usize, Arc<Renewal>)>>,
}

/// The expected cost of a repair, and the menu of each new crack with its chance, likeliest first.
pub(super) struct Renewal {
    pub cost: f64,
    pub menus: Vec<(Menu, f64)>,
}

/// One detail's part in a campaign.
#[derive(Clone, Copy)]
pub(super) struct Part {
    /// From now on, less the surcharge for that campaign.
    pub value: f64,
    /// Its next work, which may come after that campaign.
    pub choice: Choice,
    /// Whether it is repaired now, before that work.
    pub repaired: bool,
}

impl Rule {
    /// The part of a choice's value that is the price of failing and of being failed.
    fn exposure_of(&self, (belief, outlook): (&Belief, &Outlook), choice: &Choice) -> f64 {
        let later = |(date, index): (usize, usize)| {
            self.scale(belief, &self.plans[belief.generation][date][index].tracked)
        };
        outlook.cost[self.bank.edge(choice.date)] + choice.date.zip(choice.plan).map_or(0.0, later)
    }

    /// The plans of one date that a member of a group may come to prefer.
    fn contenders(&self, at: (&Belief, &Outlook), date: usize) -> Vec<Choice> {
        let plans = &self.plans[at.0.generation][date];
        let priced = self.priced(at, date, plans, f64::INFINITY);
        let all: Vec<(Choice, f64)> =
            priced.map(|choice| (choice, self.exposure_of(at, &choice))).collect();
        let mut best: Vec<Choice> = Vec::new();
        for factor in PRICE_FACTORS {
            let value =
                |(choice, exposure): &(Choice, f64)| choice.value + (factor - 1.0) * exposure;
            let winner = all.iter().min_by(|a, b| value(a).total_cmp(&value(b)));
            let new = winner.filter(|(choice, _)| best.iter().all(|kept| kept.plan != choice.plan));
            best.extend(new.map(|(choice, _)| choice));
        }
        best
    }

    pub(super) fn menu(&self, belief: Belief) -> Menu {
        let outlook = self.outlook(&belief);
        let at = (&belief, &outlook);
        let mut dates: Vec<usize> = self.open_after(belief.date).collect();
        let mut choices = Vec::new();
        if belief.lost && !dates.is_empty() {
            dates.truncate(1);
        } else {
            choices.push(self.wait(&belief, &outlook, None));
        }
        let mut best = choices.first().map_or(f64::INFINITY, |choice| choice.value);
        for &date in dates.iter().rev() {
            let keeps = self.wait(&belief, &outlook, Some(date)).usage <= 1.0 || date == dates[0];
            let unmet = choices.iter().all(|choice| choice.usage > 1.0);
            let known = choices.len();
            if !keeps || (unmet && self.plans[belief.generation][date].is_empty()) {
                choices.push(self.unplanned(&belief, &outlook, date));
            } else if self.has_courses() {
                choices.extend(self.contenders(at, date));
            } else {
                // Early work is of use only if sharing a campaign makes it the cheaper.
                choices.extend(self.best_at(at, date, best + self.surcharge(date)));
            }
            best = choices[known..].iter().fold(best, |best, choice| best.min(choice.value));
        }
        let entry = |choice: Choice| {
            let course = self.course_by(&belief, &outlook.failed, &choice);
            Entry { choice, exposure: self.exposure_of(at, &choice), course }
        };
        let entries = choices.into_iter().map(entry).collect();
        Menu { belief, outlook, entries, renewals: Mutex::default() }
    }

    pub(super) fn renewal(&self, menu: &Menu, now: usize) -> Option<Arc<Renewal>> {
        let mut known = menu.renewals.lock().expect("no holder panics");
        if let Some((_, renewal)) = known.iter().find(|(date, _)| *date == now) {
            return Some(Arc::clone(renewal));
        }
        let (cost, mut new) = self.renewals(&self.bank.arrived(&menu.belief, now)?.0);
        new.sort_by(|a, b| b.1.total_cmp(&a.1));
        let menus = new.into_iter().map(|(belief, chance)| (self.menu(belief), chance)).collect();
        let renewal = Arc::new(Renewal { cost, menus });
        known.push((now, Arc::clone(&renewal)));
        Some(renewal)
    }

    /// The best part in a campaign at each date after `now`; the last entry is for no campaign.
    pub(super) fn parts(&self, menu: &Menu, now: usize) -> Vec<Part> {
        let (dates, past) = (self.bank.dates(), menu.outlook.cost[self.bank.edge(Some(now))]);
        let choice = self.wait(&menu.belief, &menu.outlook, None);
        let mut parts = vec![Part { value: f64::INFINITY, choice, repaired: false }; dates + 1];
        for &Entry { choice, .. } in &menu.entries {
            let part = &mut parts[choice.date.unwrap_or(dates)];
            if choice.value - past < part.value {
                (part.value, part.choice) = (choice.value - past, choice);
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
