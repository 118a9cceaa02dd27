"""Four UAVs and a dock meet the sendings of 30 sensors that sleep."""

from launch import LaunchDescription

from tcu_ros.launching.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe("vineyard")
