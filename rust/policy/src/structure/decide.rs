//! What to repair now, when to go out next, and what to do there.
//!
//! Each detail's rule prices its work on later dates by their surcharges. The next campaign is priced
//! in full: every date is tried for it, with each detail taking part, waiting, or being repaired now.

use super::candidate::Candidate;
use super::knowledge::{Knowledge, Own};
use super::menu::Part;
use super::{Structure, group};
use crate::spec::Campaign;

/// Dates times members that groups may settle in one decision, and the fewest dates.
const SETTLED: usize = 120;
const FEWEST_SETTLED: usize = 3;

#[derive(Clone)]
pub struct Decision {
    pub repairs: Vec<usize>,
    /// As if those repairs were made.
    pub next: Option<Campaign>,
    /// By member, as in an [`Advice`](crate::Advice).
    pub usage: Vec<f64>,
    pub lost: Vec<usize>,
}

/// By member; none for those that are gone.
type Candidates<'a> = [Option<Candidate<'a>>];

/// In this module the number of dates stands for no further campaign.
impl Structure {
    /// What a campaign at this date costs, with the later ones that no surcharge pays for.
    fn going(&self, date: usize) -> f64 {
        let later = || self.whole.uncovered[date + 1..].iter().sum::<f64>();
        self.whole.campaign.get(date).map_or(0.0, |cost| cost + later())
    }

    /// The cost if the next campaign is at this date, and each member's part in it.
    fn if_next(&self, candidates: &Candidates, date: usize) -> (f64, Vec<Option<Part>>) {
        let mut parts: Vec<Option<Part>> = vec![None; candidates.len()];
        let mut cost = self.going(date);
        for group in self.whole.groups.iter().filter(|group| !group.price.is_empty()) {
            let members: Vec<_> = group.members.iter().flat_map(|&k| &candidates[k]).collect();
            let Some((settled, risk)) = group::settle(group, &members, date) else {
                cost = f64::INFINITY;
                continue;
            };
            group.members.iter().zip(settled).for_each(|(&k, part)| parts[k] = Some(part));
            cost += risk;
        }
        for (part, candidate) in parts.iter_mut().zip(candidates) {
            *part = part.or_else(|| candidate.as_ref().map(|candidate| candidate.part(date)));
        }
        (cost + parts.iter().flatten().map(|part| part.value).sum::<f64>(), parts)
    }

    /// The members' parts for the best date of the next campaign.
    fn best_parts(&self, candidates: &Candidates, now: usize) -> Vec<Option<Part>> {
        let dates = self.calendar().dates();
        let first = self.calendar().detail.timetable.earliest[now].min(dates);
        if self.whole.campaign.iter().all(|&cost| cost == 0.0) {
            return self.if_next(candidates, first).1;
        }
        let least = |date: usize| {
            let parts = candidates.iter().flatten().map(|c| c.left[date].value.min(c.least_repair));
            (self.going(date) + parts.sum::<f64>(), date)
        };
        let mut bounds: Vec<(f64, usize)> = (first..dates).rev().map(least).collect();
        bounds.sort_by(|a, b| a.0.total_cmp(&b.0));
        // Where groups settle at other prices, the bounds only say which dates to try first.
        let priced = self.whole.groups.iter().filter(|group| !group.price.is_empty());
        let settling: usize = priced.map(|group| group.members.len()).sum();
        bounds
            .truncate(SETTLED.checked_div(settling).map_or(dates, |most| most.max(FEWEST_SETTLED)));
        let mut best = self.if_next(candidates, dates);
        for (bound, date) in bounds {
            if settling == 0 && bound >= best.0 {
                break;
            }
            let (cost, parts) = self.if_next(candidates, date);
            if cost < best.0 && parts.iter().flatten().any(|part| part.choice.date == Some(date)) {
                best = (cost, parts);
            }
        }
        best.1
    }

    fn together(&self, known: &mut Knowledge, decision: &mut Decision) {
        self.refresh_menus(known);
        let candidate = |k: usize| {
            let menu = known.menus[k].as_deref().filter(|_| !known.gone[k])?;
            Some(Candidate::new(&self.members[k].rule, menu, known.now))
        };
        let candidates: Vec<_> = (0..self.members.len()).map(candidate).collect();
        let opening = self.whole.opening.as_ref().filter(|_| known.now == 0);
        let parts = match opening {
            Some((date, _)) => self.if_next(&candidates, *date).1,
            None => self.best_parts(&candidates, known.now),
        };
        let mut due = Vec::new();
        if let Some((date, work)) = opening {
            due.extend(work.iter().map(|&(k, method)| (*date, k, method)));
        }
        for (k, part) in parts.into_iter().enumerate() {
            let Some(Part { choice, repaired, .. }) = part else { continue };
            decision.usage[k] = choice.usage;
            decision.repairs.extend(repaired.then_some(k));
            due.extend(choice.date.map(|date| (date, k, choice.method)));
        }
        decision.next = first_of(due);
    }

    fn each_alone(&self, known: &Knowledge, decision: &mut Decision) {
        let mut due = Vec::new();
        for (k, history) in known.histories.iter().enumerate().filter(|&(k, _)| !known.gone[k]) {
            let own = || Own::Advice(self.members[k].rule.advise(&history.belief));
            let Own::Advice(advice) = history.derived.get_or_init(own) else { continue };
            decision.usage[k] = advice.usage;
            decision.repairs.extend(advice.repair.then_some(k));
            due.extend(advice.date.filter(|_| !advice.repair).map(|date| (date, k, advice.method)));
        }
        decision.next = first_of(due);
    }

    pub(super) fn decide(&self, known: &mut Knowledge) -> Decision {
        let count = self.members.len();
        let is_lost = |&k: &usize| self.members[k].rule.bank.is_lost(&known.histories[k].belief);
        let lost = (0..count).filter(is_lost).collect();
        let mut decision =
            Decision { repairs: Vec::new(), next: None, usage: vec![0.0; count], lost };
        if self.whole.coordinated {
            self.together(known, &mut decision);
        } else {
            self.each_alone(known, &mut decision);
        }
        decision
    }
}

/// The work of the earliest date, from dates with a member and its method. A member that is listed
/// twice does the later entry.
fn first_of(due: Vec<(usize, usize, Option<usize>)>) -> Option<Campaign> {
    let first = due.iter().map(|&(date, ..)| date).min()?;
    let work =
        due.into_iter().filter(|&(date, ..)| date == first).map(|(_, k, method)| (k, method));
    Some((first, work.collect::<std::collections::BTreeMap<_, _>>().into_iter().collect()))
}
