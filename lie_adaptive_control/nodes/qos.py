"""The quality of service of our topics."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

# rclpy's default warnings of a QoS mismatch cost time at every message, for each topic that has
# them. Our publishers and best-effort subscriptions match all usual profiles, so they go without.
SILENT_PUBLISHER = PublisherEventCallbacks(use_default_callbacks=False)
SILENT_SUBSCRIPTION = SubscriptionEventCallbacks(use_default_callbacks=False)

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# For events, of which several can come at once.
LATCHED_LOG = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def stream(depth: int, lockstep: bool) -> QoSProfile:
    """For a publisher. In lockstep it keeps its messages for a node that has yet to connect."""
    if lockstep:
        return QoSProfile(depth=max(depth, 500), durability=DurabilityPolicy.TRANSIENT_LOCAL)
    return QoSProfile(depth=depth)


def listener(depth: int, lockstep: bool = False) -> QoSProfile:
    """For a subscription. Best effort matches every publisher; lockstep may lose nothing."""
    if lockstep:
        return stream(depth, lockstep)
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
