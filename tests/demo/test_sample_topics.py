from app.database.transactions import writing
from app.demo import seeding
from app.demo.sample import PROJECT
from app.jobs.topics import check_coverage, group_answers
from app.jobs.word_indexes import index_answers
from app.services.projects import projects
from app.services.topics import topic_alerts, topic_coverage, topics
from app.services.topics.topic_scope import Scope
from app.services.topics.topics import Order, View


def test_free_shipping_is_one_topic_and_each_tab_has_something_to_find(app, encoder, monkeypatch):
    monkeypatch.setattr(topic_coverage, "TOPICS_CHECKED", 12)
    with app.app_context():
        with writing():
            seeding.prepare()
        index_answers(), group_answers(), check_coverage()
        project = projects.get(PROJECT)

        def listed(view, search=""):
            return topics.page(project, Scope(), view, Order.DISLIKED, search, 50, 0).items

        assert [topic.negative for topic in listed(View.PENDING, "free shipping")] == [11]
        assert all(listed(view) for view in View)
        assert "charged twice" in topic_alerts.jumps(project, None)[0].title
