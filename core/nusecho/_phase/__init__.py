"""What all phase estimates share: a straight line through the phases of peaks, and the rule for when an estimate
replaces a given phase.
"""
