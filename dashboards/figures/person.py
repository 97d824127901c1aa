"""A person's page: their sessions over time. It shows no outcome, so that reviewers stay blind."""

from dashboards.charts import summaries, timeline
from dashboards.figures.kinds import NO_BACKGROUND, Figure, Listing, Tabs

PERSON: Tabs = {
    "": (
        Figure("person/through_time", timeline.lane, size="full", since=2),
        Listing("person/sessions"),
        Listing("person/ladder"),
        Listing("person/changes"),
        Figure("person/amplitudes", summaries.sessions, size="small"),
        Figure("person/background", summaries.sessions, NO_BACKGROUND, size="small", since=2),
        Figure("person/background_scores", summaries.sessions, size="small", since=2),
    )
}
